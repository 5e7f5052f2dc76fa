//! The kinds of exchanger, and the method that judges each.

use serde::{Deserialize, Serialize};

/// Declares [`Kind`] with its list and its names, so that neither can lack a kind.
macro_rules! kinds {
    ($($(#[$attribute:meta])* $variant:ident $name:literal;)*) => {
        /// What an exchanger is: the registry's `kind`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
        pub enum Kind {
            $($(#[$attribute])* #[serde(rename = $name)] $variant),*
        }

        impl Kind {
            /// Indexed by `kind as usize`.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// The name in the registry and in events.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),*
                }
            }
        }
    };
}

kinds! {
    /// A district-heating substation.
    #[default]
    Substation "substation";
    /// An exchanger between two process streams.
    Process "process";
    /// A chiller's evaporator.
    Evaporator "evaporator";
    /// A chiller's water-cooled condenser.
    #[serde(alias = "water_cooled_condenser")]
    Condenser "condenser";
    AirCooledCondenser "air_cooled_condenser";
    EvaporativeCondenser "evaporative_condenser";
    /// A tube in a flow of gas, with two rings of thermocouples in its wall.
    Probe "probe";
}

/// A way of judging fouling. Several kinds may share a method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MethodKind {
    Substation,
    Process,
    Chiller,
    Probe,
}

impl Kind {
    /// The only place that assigns kinds to methods.
    #[inline]
    pub const fn method(self) -> MethodKind {
        match self {
            Self::Substation => MethodKind::Substation,
            Self::Process => MethodKind::Process,
            Self::Evaporator | Self::Condenser | Self::AirCooledCondenser | Self::EvaporativeCondenser => {
                MethodKind::Chiller
            }
            Self::Probe => MethodKind::Probe,
        }
    }
}

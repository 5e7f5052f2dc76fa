//! What an alert can be about, in one table.
//!
//! A finding is a fault other than fouling that a method detects in the readings. To add one, append a row to the
//! table, and have the method note each day's sign under the new code. Alerts, pages and filters follow the table.

use serde::{Deserialize, Serialize};

use AlertCategory::{Condition, OtherFinding, SubstationFault};

/// How many days' signs open and close a finding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ConfirmationDays {
    /// The finding opens once the days with its sign outnumber the days without by this many.
    pub to_open: u8,
    /// The finding closes after this many days in a row without its sign.
    pub to_close: u8,
}

#[derive(Clone, Copy)]
enum AlertCategory {
    /// Not a finding: the engine raises the alert by a rule of its own, which settings govern.
    Condition,
    /// A finding about a substation's pipes, valves or sensors. The simulator must be able to cause each.
    SubstationFault(ConfirmationDays),
    /// A finding about the data itself, or about another kind of exchanger.
    OtherFinding(ConfirmationDays),
}

const fn days(to_open: u8, to_close: u8) -> ConfirmationDays {
    assert!(to_open > 0 && to_close > 0, "a finding takes at least a day to open and to close");
    ConfirmationDays { to_open, to_close }
}

struct AlertCodeRow {
    code: AlertCode,
    name: &'static str,
    title: &'static str,
    category: AlertCategory,
}

macro_rules! alert_codes {
    ($($(#[$doc:meta])* $id:literal $variant:ident $name:literal, $title:literal, $category:ident $(($days:expr))?;)*) => {
        /// What an alert is about. Codes are ordered by their [id](Self::id).
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum AlertCode {
            $($(#[$doc])* #[serde(rename = $name)] $variant = $id),*
        }

        /// The codes that are findings, for the method that detects one. If no method does, its variant is never
        /// constructed, and the build fails.
        #[derive(Debug, Clone, Copy)]
        #[deny(dead_code)]
        pub enum FindingCode {
            $($(#[doc = stringify!($days)] $variant = $id,)?)*
        }

        impl From<FindingCode> for AlertCode {
            fn from(finding: FindingCode) -> Self {
                TABLE[finding as usize].code
            }
        }

        const TABLE: &[AlertCodeRow] = &[$(
            AlertCodeRow { code: AlertCode::$variant, name: $name, title: $title, category: $category $(($days))? }
        ),*];
    };
}

// Ids are stored: append only.
//
// id, variant, name, title, category with days(to open, to close)
alert_codes! {
    0 Fouling "fouling", "Fouling", Condition;
    1 Silent "silent", "Silent meter", Condition;
    2 SensorOffset "sensor_offset", "Sensor offset", SubstationFault(days(4, 10));
    3 SensorStuck "sensor_stuck", "Stuck sensor", SubstationFault(days(2, 2));
    /// Opens late enough for a glitch of a few days, which can look the same, to end first.
    4 SensorsSwapped "sensors_swapped", "Swapped sensors", SubstationFault(days(7, 2));
    /// Opens as late, and for the same reason.
    5 ValveLeak "valve_leak", "Leaking valve", SubstationFault(days(7, 10));
    /// Opens late enough for a step of T3 or T4, which looks the same, to be recognised first.
    6 SecondaryBypass "secondary_bypass", "Secondary bypass", SubstationFault(days(8, 5));
    /// Tested on every fifth day only, so few signs are asked for.
    7 CoCurrent "co_current", "Co-current piping", SubstationFault(days(2, 2));
    8 SharedMeter "shared_meter", "Shared meter", SubstationFault(days(4, 10));
    9 UnitMismatch "unit_mismatch", "Wrong unit", OtherFinding(days(2, 2));
    10 ReturnTemperature "return_temperature", "Warm return", Condition;
    11 HeatBalance "heat_balance", "Heat balance", OtherFinding(days(1, 10));
    12 DesignMismatch "design_mismatch", "Design data", OtherFinding(days(3, 3));
    13 DeadThermocouple "dead_thermocouple", "Dead thermocouple", OtherFinding(days(1, 2));
    14 SensorFault "sensor_fault", "Faulty readings", OtherFinding(days(1, 1));
    15 FoulingSuspected "fouling_suspected", "Fouling suspected", OtherFinding(days(4, 10));
    16 HotWaterFouling "hot_water_fouling", "Fouled hot-water heater", OtherFinding(days(3, 6));
}

const _: () = {
    let mut id = 0;
    while id < TABLE.len() {
        assert!(TABLE[id].code as usize == id, "a code's id must be its row's position: append with the next id");
        id += 1;
    }
};

const FAULT_COUNT: usize = {
    let (mut id, mut count) = (0, 0);
    while id < TABLE.len() {
        count += matches!(TABLE[id].category, SubstationFault(_)) as usize;
        id += 1;
    }
    count
};

impl AlertCode {
    /// The findings that are faults of a substation, and not of how its data is labelled, by rising id.
    pub const FAULTS: [Self; FAULT_COUNT] = {
        let (mut faults, mut id, mut count) = ([Self::Fouling; FAULT_COUNT], 0, 0);
        while count < FAULT_COUNT {
            if matches!(TABLE[id].category, SubstationFault(_)) {
                faults[count] = TABLE[id].code;
                count += 1;
            }
            id += 1;
        }
        faults
    };

    /// Every code, by rising id.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).map_while(Self::from_id)
    }

    /// The codes that are findings, by rising id.
    pub fn findings() -> impl Iterator<Item = Self> {
        Self::all().filter(|code| !matches!(code.row().category, Condition))
    }

    /// The number that stands for the code in stored state. It never changes.
    pub const fn id(self) -> u8 {
        self as u8
    }

    /// `None` for an id that only a later version knows.
    pub const fn from_id(id: u8) -> Option<Self> {
        if (id as usize) < TABLE.len() { Some(TABLE[id as usize].code) } else { None }
    }

    /// The name in events, metrics and the API.
    pub const fn name(self) -> &'static str {
        self.row().name
    }

    /// The name on pages.
    pub const fn title(self) -> &'static str {
        self.row().title
    }

    /// A code that is no finding is confirmed by the engine instead, and takes no further day here.
    pub const fn confirmation_days(self) -> ConfirmationDays {
        match self.row().category {
            SubstationFault(days) | OtherFinding(days) => days,
            Condition => days(1, 1),
        }
    }

    const fn row(self) -> &'static AlertCodeRow {
        &TABLE[self.id() as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_schemas_name_every_code() {
        let schemas =
            [include_str!("../../schemas/fouling_status.avsc"), include_str!("../../schemas/alert.avsc")].concat();
        let codes = String::from_iter(schemas.lines().filter(|line| line.contains(r#"{"name": "code""#)));
        for code in AlertCode::all() {
            assert!(codes.contains(code.name()), "add {} to the doc of `code` in its schema", code.name());
        }
    }

    #[test]
    fn the_released_codes_keep_their_ids() {
        let released = "fouling silent sensor_offset sensor_stuck sensors_swapped valve_leak secondary_bypass \
                        co_current shared_meter unit_mismatch return_temperature heat_balance design_mismatch \
                        dead_thermocouple";
        for (id, name) in (0..).zip(released.split(' ')) {
            assert_eq!(AlertCode::from_id(id).map(|code| (code.id(), code.name())), Some((id, name)));
        }
        assert_eq!(AlertCode::from_id(u8::MAX), None);
    }
}

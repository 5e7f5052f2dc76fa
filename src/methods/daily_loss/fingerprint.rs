//! Notices a change of the design data that give a measured resistance its scale.

use crate::model::{Asset, DesignKey, HOUR, Time};

/// The hour of the last check, in hours since 1970, and the fingerprint under which the open day has been summed.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct DesignChangeDetector(pub Option<(i64, u32)>);

impl DesignChangeDetector {
    /// Whether the fingerprint has changed since the last check. Checks once an hour, and at a day's end, where `time`
    /// is `None`. A day summed under two scales would look like fouling.
    pub fn has_changed(&mut self, time: Option<Time>, fingerprint: impl FnOnce() -> u32) -> bool {
        let hour = time.map(|time| time / HOUR);
        if self.0.is_some_and(|(checked_hour, _)| Some(checked_hour) == hour) {
            return false;
        }
        let current = fingerprint();
        self.0.replace((hour.unwrap_or_default(), current)).is_some_and(|(_, before)| before != current)
    }
}

/// A checksum of the kind, one method `setting`, and the design data that give a measurement its scale.
pub fn fingerprint(asset: &Asset, setting: f64) -> u32 {
    let not_affecting_scale = [
        DesignKey::Area,
        DesignKey::DesignFouling,
        DesignKey::TrustedFlow,
        DesignKey::PrimaryShare,
        DesignKey::RefrigerantShare,
        DesignKey::DepositConductivity,
    ]
    .map(DesignKey::name);
    let cells = asset.design.cells().filter(|(name, _)| !not_affecting_scale.contains(name));
    let text: String = cells.map(|(name, value)| format!("{name}={value};")).collect();
    crc32fast::hash(format!("{}{setting}{text}", asset.kind.name()).as_bytes())
}

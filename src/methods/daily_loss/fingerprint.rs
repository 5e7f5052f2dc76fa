//! Notices a change of the design data that give a measured resistance its scale.

use crate::model::{Asset, DesignKey, HOUR, Time};

/// The fingerprint under which the open day was summed, and the hour in which it was last looked at.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct FingerprintCheck(pub Option<(i64, u32)>);

impl FingerprintCheck {
    /// Looks once an hour, and at a day's end, which has no `time`. Sums under two scales would look like fouling.
    pub fn has_changed(&mut self, time: Option<Time>, fingerprint: impl FnOnce() -> u32) -> bool {
        let hour = time.map(|time| time / HOUR);
        if self.0.is_some_and(|(seen, _)| Some(seen) == hour) {
            return false;
        }
        let now = fingerprint();
        self.0.replace((hour.unwrap_or_default(), now)).is_some_and(|(_, before)| before != now)
    }
}

/// Of the kind, a setting, and the design data that give a measurement its scale.
pub fn fingerprint(asset: &Asset, setting: f64) -> u32 {
    let scaleless = [
        DesignKey::Area,
        DesignKey::DesignFouling,
        DesignKey::TrustedFlow,
        DesignKey::PrimaryShare,
        DesignKey::RefrigerantShare,
        DesignKey::DepositConductivity,
    ]
    .map(DesignKey::name);
    let cells = asset.design.cells().filter(|(name, _)| !scaleless.contains(name));
    let text: String = cells.map(|(name, value)| format!("{name}={value};")).collect();
    crc32fast::hash(format!("{}{setting}{text}", asset.kind.name()).as_bytes())
}

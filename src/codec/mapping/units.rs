//! The units that a source may use, and their conversion to the unit in a field's name.

use crate::model::{Field, PhysicalQuantity};

/// A source's unit, as the conversion: field's value = source's value × `factor` + `offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    factor: f64,
    offset: f64,
}

const fn scale(factor: f64) -> Unit {
    Unit { factor, offset: 0.0 }
}

const US_GALLON_M3: f64 = 0.003_785_411_784;
const TEMPERATURE: &[(&str, Unit)] = &[
    ("C", scale(1.0)),
    ("K", Unit { factor: 1.0, offset: -273.15 }),
    ("F", Unit { factor: 5.0 / 9.0, offset: -160.0 / 9.0 }),
];
const POWER: &[(&str, Unit)] = &[("W", scale(1e-3)), ("kW", scale(1.0)), ("MW", scale(1e3))];
const ENERGY: &[(&str, Unit)] = &[
    ("Wh", scale(1e-3)),
    ("kWh", scale(1.0)),
    ("MWh", scale(1e3)),
    ("J", scale(1.0 / 3.6e6)),
    ("kJ", scale(1.0 / 3.6e3)),
    ("MJ", scale(1.0 / 3.6)),
    ("GJ", scale(1e3 / 3.6)),
    ("Gcal", scale(1163.0)),
];
const VOLUME: &[(&str, Unit)] = &[("l", scale(1e-3)), ("m3", scale(1.0))];
const VOLUME_FLOW: &[(&str, Unit)] =
    &[("l/h", scale(1e-3)), ("l/s", scale(3.6)), ("m3/h", scale(1.0)), ("gpm", scale(US_GALLON_M3 * 60.0))];
const MASS_FLOW: &[(&str, Unit)] = &[("kg/s", scale(1.0)), ("kg/h", scale(1.0 / 3600.0)), ("t/h", scale(1.0 / 3.6))];
const ENTHALPY: &[(&str, Unit)] = &[("kJ/kg", scale(1.0)), ("J/kg", scale(1e-3)), ("Btu/lb", scale(2.326))];
const VELOCITY: &[(&str, Unit)] = &[("m/s", scale(1.0)), ("ft/s", scale(0.3048))];

impl Unit {
    pub const IDENTITY: Self = scale(1.0);

    /// The unit called `name`, among those of the field's quantity. The error lists them.
    pub fn of(field: Field, name: &str) -> Result<Self, String> {
        let known = match field.quantity() {
            PhysicalQuantity::Temperature => TEMPERATURE,
            PhysicalQuantity::MassFlow => MASS_FLOW,
            PhysicalQuantity::VolumeFlow => VOLUME_FLOW,
            PhysicalQuantity::Power => POWER,
            PhysicalQuantity::Energy => ENERGY,
            PhysicalQuantity::Volume => VOLUME,
            PhysicalQuantity::SpecificEnthalpy => ENTHALPY,
            PhysicalQuantity::Velocity => VELOCITY,
            PhysicalQuantity::OnOff => return Err(format!("{} has no unit", field.name())),
        };
        let plain = name
            .to_lowercase()
            .replace(['°', 'º', '^', ' '], "")
            .replace("deg", "")
            .replace('³', "3")
            .replace('℃', "c");
        let plain = match plain.as_str() {
            "m3h" | "m3_h" => "m3/h",
            "lh" | "l_h" => "l/h",
            "kg_s" => "kg/s",
            other => other,
        };
        known.iter().find(|(known, _)| known.eq_ignore_ascii_case(plain)).map(|(_, unit)| *unit).ok_or_else(|| {
            let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
            format!("{name:?} is not one of {}", names.join(", "))
        })
    }

    pub fn convert(self, value: f64) -> f64 {
        value * self.factor + self.offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The factors of NIST Special Publication 811, appendix B.
    #[test]
    fn converts_to_the_fields_own_unit() {
        let cases = [
            (Field::PrimarySupply, "°F", 212.0, 100.0),
            (Field::Outdoor, "K", 263.15, -10.0),
            (Field::Energy, "GJ", 3.6, 1000.0),
            (Field::Energy, "Gcal", 1.0, 4.1868e9 / 3.6e6),
            (Field::PrimaryVolumeFlow, "gpm", 1.0, 6.309_020e-5 * 3600.0),
            (Field::PrimaryVolumeFlow, "m³/h", 2.0, 2.0),
            (Field::PrimaryMassFlow, "t/h", 7.2, 2.0),
        ];
        for (field, unit, value, expected) in cases {
            assert!((Unit::of(field, unit).unwrap().convert(value) - expected).abs() < 1e-6, "{unit}");
        }
        assert_eq!(Unit::of(Field::Power, "kWh").unwrap_err(), "\"kWh\" is not one of W, kW, MW");
    }
}

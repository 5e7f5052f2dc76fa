//! The fields of a reading, in one table.
//!
//! To add a field, append a row to the table and a field to `schemas/reading.avsc`. The build fails until the two
//! agree. Every input format, the plausibility filter, the join and the stored state then take it from the table.

use std::ops::RangeInclusive;

use super::{Kind, MethodKind};
use PlausibleRangeRule::{Between, MassFlowLimit, PowerLimit, StreamMassFlow, StreamTemperature, VolumeFlowLimit};

/// The physical quantity of a field, which decides the units that a source may give it in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PhysicalQuantity {
    Temperature,
    MassFlow,
    VolumeFlow,
    Power,
    Energy,
    Volume,
    SpecificEnthalpy,
    Velocity,
    /// 1 for on, and 0 for off.
    OnOff,
}

#[derive(Clone, Copy)]
enum FieldShape {
    Single,
    /// A value for each thermocouple of a ring, by angle.
    Ring,
}

/// The rule for a field's plausible range. [`Field::plausible_range`] has the figures.
#[derive(Clone, Copy)]
enum PlausibleRangeRule {
    /// The same range for every kind, in the field's unit.
    Between(f64, f64),
    /// The temperature of the primary or the secondary stream, whose range depends on the kind.
    StreamTemperature,
    /// The flow of the primary or the secondary stream: [`Self::MassFlowLimit`] in a substation, and wider elsewhere.
    StreamMassFlow,
    /// Up to the flow that carries `limits.max_power_kw`, in kg/s.
    MassFlowLimit,
    /// Up to the flow that carries `limits.max_power_kw`, in m³/h.
    VolumeFlowLimit,
    /// Up to `limits.max_power_kw`.
    PowerLimit,
}

struct FieldRow {
    field: Field,
    name: &'static str,
    quantity: PhysicalQuantity,
    shape: FieldShape,
    steps_per_unit: f64,
    plausible: PlausibleRangeRule,
    header_names: &'static str,
}

macro_rules! fields {
    ($(
        $(#[$doc:meta])*
        $id:literal $variant:ident $name:literal, $quantity:ident, $shape:ident, $steps:literal, $plausible:expr
        $(, headers $headers:literal)?;
    )*) => {
        /// Something that a reading can measure. `field as usize` is its [id](Self::id).
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Field {
            $($(#[$doc])* $variant = $id),*
        }

        const TABLE: &[FieldRow] = &[$(FieldRow {
            field: Field::$variant,
            name: $name,
            quantity: PhysicalQuantity::$quantity,
            shape: FieldShape::$shape,
            steps_per_unit: $steps,
            plausible: $plausible,
            header_names: concat!($($headers)?),
        }),*];
    };
}

// Ids are stored, and give the order of an Avro datum: append only. Each column is explained at its accessor below.
//
// id, variant, name, quantity, shape, steps per unit, plausible range, and optionally header names
fields! {
    /// T1: the primary stream entering.
    0 PrimarySupply "primary_supply_c", Temperature, Single, 1e3, StreamTemperature,
        headers "primarysupply primaryflow supply flow forward t1 tsupprim";
    /// T2: the primary stream leaving.
    1 PrimaryReturn "primary_return_c", Temperature, Single, 1e3, StreamTemperature,
        headers "primaryreturn return t2 tretprim";
    /// T3: the secondary stream leaving.
    2 SecondarySupply "secondary_supply_c", Temperature, Single, 1e3, StreamTemperature,
        headers "secondarysupply secondaryflow secsupply t3 tsupsec";
    /// T4: the secondary stream entering.
    3 SecondaryReturn "secondary_return_c", Temperature, Single, 1e3, StreamTemperature,
        headers "secondaryreturn secreturn t4 tretsec";
    4 PrimaryMassFlow "primary_flow_kg_s", MassFlow, Single, 1e6, StreamMassFlow,
        headers "primaryflow flow flowrate massflow";
    5 PrimaryVolumeFlow "primary_flow_m3_h", VolumeFlow, Single, 1e6, VolumeFlowLimit,
        headers "primaryflow flow flowrate volumeflow";
    6 Power "power_kw", Power, Single, 1e3, PowerLimit,
        headers "power heatpower thermalpower heatload load";
    /// The meter's running total of heat. The range admits a total in joules, so that `unit_mismatch` can report it.
    7 Energy "energy_kwh", Energy, Single, 1e3, Between(0.0, 1e15),
        headers "energy totalenergy heatenergy";
    /// The meter's running total of primary water.
    8 Volume "volume_m3", Volume, Single, 1e3, Between(0.0, 1e9),
        headers "volume totalvolume";
    9 SecondaryMassFlow "secondary_flow_kg_s", MassFlow, Single, 1e6, StreamMassFlow;
    10 Outdoor "outdoor_c", Temperature, Single, 1e3, Between(-70.0, 70.0),
        headers "outdoor outside ambient tamb";
    /// The heat since the previous reading.
    11 IntervalEnergy "interval_energy_kwh", Energy, Single, 1e3, Between(0.0, 1e15);
    /// The refrigerant's saturation temperature.
    12 Refrigerant "refrigerant_c", Temperature, Single, 1e3, Between(-80.0, 200.0);
    13 RefrigerantFlow "refrigerant_flow_kg_s", MassFlow, Single, 1e6, MassFlowLimit;
    14 RefrigerantEnthalpyIn "refrigerant_in_kj_kg", SpecificEnthalpy, Single, 1e3, Between(-2000.0, 5000.0);
    15 RefrigerantEnthalpyOut "refrigerant_out_kj_kg", SpecificEnthalpy, Single, 1e3, Between(-2000.0, 5000.0);
    /// The water on an evaporative condenser's coil.
    16 SprayWater "spray_water_c", Temperature, Single, 1e3, Between(0.0, 100.0);
    /// The gas around a probe.
    17 Gas "gas_c", Temperature, Single, 1e3, Between(-60.0, 1400.0);
    18 GasVelocity "gas_velocity_m_s", Velocity, Single, 1e3, Between(-1.0, 200.0);
    /// The inner ring of thermocouples in a probe's wall.
    19 WallInner "wall_inner_c", Temperature, Ring, 1e6, Between(-60.0, 1400.0);
    /// The outer ring of thermocouples in a probe's wall.
    20 WallOuter "wall_outer_c", Temperature, Ring, 1e6, Between(-60.0, 1400.0);
    /// The electric power of a chiller's compressor. It tells only whether the chiller runs.
    21 CompressorPower "compressor_kw", Power, Single, 1e3, Between(-100.0, 1e6),
        headers "compressorpower compressor";
    /// Whether a chiller or a process exchanger runs.
    22 Running "running", OnOff, Single, 1e3, Between(0.0, 1e6);
}

const _: () = {
    assert!(Field::COUNT <= u32::BITS as usize, "Field::bit and the masks made of it must be widened");
    let mut id = 0;
    while id < Field::COUNT {
        assert!(TABLE[id].field as usize == id, "a field's id must be its row's position: append with the next id");
        assert!(id >= Field::SUBSTATION_COUNT || !TABLE[id].field.is_ring(), "an inline field has one value");
        id += 1;
    }
};

/// The heat that a kilogram of water gives up in cooling by 10 K, in kJ. It turns the power limit into a flow limit.
const MIN_HEAT_KJ_KG: f64 = 42.0;

const RING_COUNT: usize = {
    let (mut id, mut count) = (0, 0);
    while id < Field::COUNT {
        count += TABLE[id].field.is_ring() as usize;
        id += 1;
    }
    count
};

/// The first `N` rings, or the first `N` fields with a single value.
const fn first_fields<const N: usize>(rings: bool) -> [Field; N] {
    let (mut fields, mut id, mut count) = ([Field::PrimarySupply; N], 0, 0);
    while count < N {
        if TABLE[id].field.is_ring() == rings {
            fields[count] = TABLE[id].field;
            count += 1;
        }
        id += 1;
    }
    fields
}

impl Field {
    /// The number of fields, rings included. An array of this length is indexed by `field as usize`.
    pub const COUNT: usize = TABLE.len();
    /// The number of fields in [`Self::SUBSTATION`].
    pub const SUBSTATION_COUNT: usize = 12;
    /// The lowest ids, which are all that a substation's meter sends. `Values` keeps them inline and boxes the rest.
    pub const SUBSTATION: [Self; Self::SUBSTATION_COUNT] = first_fields(false);
    /// The fields with a single value, by rising id. A position in this list is not an id.
    pub const SINGLES: [Self; Self::COUNT - RING_COUNT] = first_fields(false);
    /// The fields with a value for each angle, by rising id.
    pub const RINGS: [Self; RING_COUNT] = first_fields(true);
    /// The most thermocouples in a ring: one every 5° from 0° to 180°.
    pub const MAX_RING: usize = 37;
    /// Readers cut a ring off at this length, which bounds memory and is still long enough to be rejected.
    pub const MAX_RING_READ: usize = 2 * Self::MAX_RING;
    /// A probe's rings, from the inside out.
    pub const WALL_RINGS: [Self; 2] = [Self::WallInner, Self::WallOuter];
    /// T1 to T4 of Guelpa and Verda.
    pub const TEMPERATURES: [Self; 4] =
        [Self::PrimarySupply, Self::PrimaryReturn, Self::SecondarySupply, Self::SecondaryReturn];
    /// The fields that each suffice to give the heat load.
    pub const LOADS: [Self; 6] =
        [Self::PrimaryMassFlow, Self::PrimaryVolumeFlow, Self::Power, Self::Energy, Self::Volume, Self::IntervalEnergy];

    /// Every field, rings included, by rising id.
    #[inline]
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|row| row.field)
    }

    /// The number that stands for the field in stored state. It never changes.
    #[inline]
    pub const fn id(self) -> u8 {
        self as u8
    }

    /// `None` for an id that only a later version knows.
    #[inline]
    pub const fn from_id(id: u8) -> Option<Self> {
        if (id as usize) < Self::COUNT { Some(TABLE[id as usize].field) } else { None }
    }

    /// The field's bit in a mask of fields.
    #[inline]
    pub const fn bit(self) -> u32 {
        1 << self.id()
    }

    /// The name in JSON, Avro and table headers. It ends in the field's unit.
    #[inline]
    pub const fn name(self) -> &'static str {
        self.row().name
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|field| field.name() == name)
    }

    pub const fn quantity(self) -> PhysicalQuantity {
        self.row().quantity
    }

    #[inline]
    pub const fn is_ring(self) -> bool {
        matches!(self.row().shape, FieldShape::Ring)
    }

    /// The resolution at which the field is stored: a value is a whole number of these steps. A step is finer than any
    /// meter's, and coarse enough that the difference of two readings takes a byte or two. It never changes.
    #[inline]
    pub const fn steps_per_unit(self) -> f64 {
        self.row().steps_per_unit
    }

    /// Other names under which a table's column is taken for this field without any setting. They are separated by
    /// spaces, in lower case and without punctuation.
    pub const fn header_names(self) -> &'static str {
        self.row().header_names
    }

    /// The values that an exchanger of this kind can have measured, in the field's unit.
    pub fn plausible_range(self, kind: Kind, max_power_kw: f64) -> RangeInclusive<f64> {
        let max_kg_s = max_power_kw / MIN_HEAT_KJ_KG;
        // At a standstill, a flow meter's noise goes a little below zero.
        let mass_flow = -0.01..=max_kg_s;
        match self.row().plausible {
            Between(lowest, highest) => lowest..=highest,
            StreamTemperature => match kind.method() {
                // A failed sensor reads 0.
                MethodKind::Substation => 0.5..=200.0,
                MethodKind::Process | MethodKind::Probe => -200.0..=1200.0,
                MethodKind::Chiller => -80.0..=200.0,
            },
            StreamMassFlow => match kind.method() {
                MethodKind::Substation => mass_flow,
                MethodKind::Process | MethodKind::Chiller | MethodKind::Probe => -1.0..=1e5,
            },
            MassFlowLimit => mass_flow,
            VolumeFlowLimit => -0.036..=max_kg_s * 3.6,
            PowerLimit => -1.0..=max_power_kw,
        }
    }

    #[inline]
    const fn row(self) -> &'static FieldRow {
        &TABLE[self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_is_found_by_its_id_and_by_its_name() {
        for field in Field::all() {
            assert_eq!((Field::from_id(field.id()), Field::named(field.name())), (Some(field), Some(field)));
        }
        assert_eq!(Field::from_id(Field::COUNT as u8), None);
    }

    #[test]
    fn the_manual_has_every_field() {
        let manual = include_str!("../../docs/input.md");
        for name in Field::all().map(Field::name) {
            assert!(manual.contains(&format!("`{name}`")), "add {name} to docs/input.md");
        }
    }

    /// Stored readings are counts of steps, so another resolution would scale them.
    #[test]
    fn the_released_fields_keep_their_stored_resolution() {
        for field in Field::all().take(21) {
            let expected = if [4, 5, 9, 13, 19, 20].contains(&field.id()) { 1e6 } else { 1e3 };
            assert_eq!(field.steps_per_unit(), expected, "{}", field.name());
        }
    }
}

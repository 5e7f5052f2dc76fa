//! The quantities that can be measured, and one moment's values of them.

/// A measured quantity. The order is part of the stored state: add new ones at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    PrimarySupply,
    PrimaryReturn,
    SecondarySupply,
    SecondaryReturn,
    PrimaryMassFlow,
    PrimaryVolumeFlow,
    Power,
    Energy,
    Volume,
    SecondaryMassFlow,
    Outdoor,
    /// The heat since the reading before.
    IntervalEnergy,
    Refrigerant,
    RefrigerantFlow,
    RefrigerantEnthalpyIn,
    RefrigerantEnthalpyOut,
    SprayWater,
    Gas,
    GasVelocity,
    /// A probe's two rings of thermocouples, which have a value for each angle.
    WallInner,
    WallOuter,
}

/// So many fields are a substation's, and are kept without an allocation.
pub(super) const COMMON: usize = Field::Refrigerant as usize;

/// A number for each of those.
pub type SubstationValues = [f64; COMMON];

impl Field {
    /// Those with one value.
    pub const ALL: [Self; 19] = [
        Self::PrimarySupply,
        Self::PrimaryReturn,
        Self::SecondarySupply,
        Self::SecondaryReturn,
        Self::PrimaryMassFlow,
        Self::PrimaryVolumeFlow,
        Self::Power,
        Self::Energy,
        Self::Volume,
        Self::SecondaryMassFlow,
        Self::Outdoor,
        Self::IntervalEnergy,
        Self::Refrigerant,
        Self::RefrigerantFlow,
        Self::RefrigerantEnthalpyIn,
        Self::RefrigerantEnthalpyOut,
        Self::SprayWater,
        Self::Gas,
        Self::GasVelocity,
    ];
    pub const RINGS: [Self; 2] = [Self::WallInner, Self::WallOuter];
    pub const COUNT: usize = Self::ALL.len() + Self::RINGS.len();
    /// A thermocouple every 5°.
    pub const MAX_RING: usize = 37;
    /// T1 to T4 of Guelpa and Verda.
    pub const TEMPERATURES: [Self; 4] =
        [Self::PrimarySupply, Self::PrimaryReturn, Self::SecondarySupply, Self::SecondaryReturn];
    /// Any one of these gives the load.
    pub const LOADS: [Self; 6] =
        [Self::PrimaryMassFlow, Self::PrimaryVolumeFlow, Self::Power, Self::Energy, Self::Volume, Self::IntervalEnergy];

    /// The name in JSON, Avro and table headers.
    pub const fn name(self) -> &'static str {
        match self {
            Self::PrimarySupply => "primary_supply_c",
            Self::PrimaryReturn => "primary_return_c",
            Self::SecondarySupply => "secondary_supply_c",
            Self::SecondaryReturn => "secondary_return_c",
            Self::PrimaryMassFlow => "primary_flow_kg_s",
            Self::PrimaryVolumeFlow => "primary_flow_m3_h",
            Self::Power => "power_kw",
            Self::Energy => "energy_kwh",
            Self::Volume => "volume_m3",
            Self::SecondaryMassFlow => "secondary_flow_kg_s",
            Self::Outdoor => "outdoor_c",
            Self::IntervalEnergy => "interval_energy_kwh",
            Self::Refrigerant => "refrigerant_c",
            Self::RefrigerantFlow => "refrigerant_flow_kg_s",
            Self::RefrigerantEnthalpyIn => "refrigerant_in_kj_kg",
            Self::RefrigerantEnthalpyOut => "refrigerant_out_kj_kg",
            Self::SprayWater => "spray_water_c",
            Self::Gas => "gas_c",
            Self::GasVelocity => "gas_velocity_m_s",
            Self::WallInner => "wall_inner_c",
            Self::WallOuter => "wall_outer_c",
        }
    }

    pub fn with_rings() -> impl Iterator<Item = Self> + Clone {
        Self::ALL.into_iter().chain(Self::RINGS)
    }

    pub const fn is_ring(self) -> bool {
        matches!(self, Self::WallInner | Self::WallOuter)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::with_rings().find(|field| field.name() == name)
    }
}

/// The nearest whole number, below 2⁵¹: a sum of this size has no room for a fraction. Without SSE 4 that is many times
/// faster than `f64::round`.
#[inline]
pub fn whole(number: f64) -> f64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    number + SHIFT - SHIFT
}

/// A value for each [`Field`] that was measured. NaN stands for a missing one, as it does in many exports.
#[derive(Debug, Clone)]
#[repr(C)]
pub struct Values {
    common: SubstationValues,
    rare: Option<Box<Rare>>,
}

#[derive(Debug, Clone)]
struct Rare {
    singles: [f64; Field::ALL.len() - COMMON],
    rings: [Vec<f64>; 2],
}

impl Default for Values {
    #[inline]
    fn default() -> Self {
        Self { common: [f64::NAN; _], rare: None }
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter()) && Field::RINGS.iter().all(|ring| self.has_same_ring(other, *ring))
    }
}

impl Values {
    #[inline]
    pub fn of_common(common: SubstationValues) -> Self {
        Self { common, rare: None }
    }

    #[inline]
    pub fn get(&self, field: Field) -> Option<f64> {
        let value = match (field as usize).checked_sub(COMMON) {
            None => self.common[field as usize],
            Some(index) => *self.rare.as_ref()?.singles.get(index)?,
        };
        (!value.is_nan()).then_some(value)
    }

    /// All its values, with NaN for the missing, if it has only a substation's. They can be worked on without a branch.
    #[inline]
    pub fn common(&self) -> Option<&SubstationValues> {
        self.rare.is_none().then_some(&self.common)
    }

    #[inline]
    pub fn common_mut(&mut self) -> Option<&mut SubstationValues> {
        self.rare.is_none().then_some(&mut self.common)
    }

    /// A ring gets this as its only value.
    #[inline]
    pub fn set(&mut self, field: Field, value: f64) {
        match self.common.get_mut(field as usize) {
            Some(held) => *held = value,
            None => self.set_rare(field, value),
        }
    }

    #[cold]
    fn set_rare(&mut self, field: Field, value: f64) {
        match field {
            _ if value.is_nan() && self.rare.is_none() => {}
            _ if field.is_ring() => self.set_ring(field, vec![value]),
            _ => self.rare().singles[field as usize - COMMON] = value,
        }
    }

    /// Empty if it was not measured.
    pub fn ring(&self, ring: Field) -> &[f64] {
        self.rare.as_ref().map_or(&[], |rare| &rare.rings[usize::from(ring == Field::WallOuter)])
    }

    pub fn set_ring(&mut self, ring: Field, mut by_angle: Vec<f64>) {
        if by_angle.iter().all(|value| value.is_nan()) {
            by_angle.clear();
        }
        if !by_angle.is_empty() || self.rare.is_some() {
            self.rare().rings[usize::from(ring == Field::WallOuter)] = by_angle;
        }
    }

    pub fn has_same_ring(&self, other: &Self, ring: Field) -> bool {
        let (ours, theirs) = (self.ring(ring), other.ring(ring));
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }

    fn rare(&mut self) -> &mut Rare {
        self.rare.get_or_insert_with(|| Box::new(Rare { singles: [f64::NAN; _], rings: Default::default() }))
    }

    /// The single values.
    pub fn iter(&self) -> impl Iterator<Item = (Field, f64)> {
        self.fields().iter().filter_map(|field| Some((*field, self.get(*field)?)))
    }

    /// The rings that were measured.
    pub fn rings(&self) -> impl Iterator<Item = (Field, &[f64])> {
        Field::RINGS.into_iter().map(|ring| (ring, self.ring(ring))).filter(|(_, by_angle)| !by_angle.is_empty())
    }

    /// The fields that were measured, rings too.
    pub fn present(&self) -> impl Iterator<Item = Field> {
        self.iter().map(|(field, _)| field).chain(self.rings().map(|(ring, _)| ring))
    }

    fn fields(&self) -> &'static [Field] {
        if self.rare.is_some() { &Field::ALL } else { &Field::ALL[..COMMON] }
    }

    /// Replaces each value that was measured, in the rings too.
    #[inline]
    pub fn change(&mut self, mut change: impl FnMut(Field, f64) -> f64) {
        let mut visit = |field, value: &mut f64| *value = if value.is_nan() { *value } else { change(field, *value) };
        Field::ALL.into_iter().zip(&mut self.common).for_each(|(field, value)| visit(field, value));
        if let Some(rare) = &mut self.rare {
            Field::ALL[COMMON..].iter().zip(&mut rare.singles).for_each(|(field, value)| visit(*field, value));
            for (ring, by_angle) in Field::RINGS.into_iter().zip(&mut rare.rings) {
                by_angle.iter_mut().for_each(|value| visit(ring, value));
                by_angle.truncate(if by_angle.iter().all(|value| value.is_nan()) { 0 } else { by_angle.len() });
            }
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.common[0].is_nan() && self.present().next().is_none()
    }
}

impl FromIterator<(Field, f64)> for Values {
    fn from_iter<I: IntoIterator<Item = (Field, f64)>>(pairs: I) -> Self {
        let mut values = Self::default();
        pairs.into_iter().for_each(|(field, value)| values.set(field, value));
        values
    }
}

//! The values that one reading has for its fields.

use super::Field;

/// A number for each field of [`Field::SUBSTATION`], indexed by `field as usize`.
pub type SubstationValues = [f64; Field::SUBSTATION_COUNT];

/// A value for each [`Field`] that was measured. NaN stands for a missing value, as it does in many exports.
#[derive(Debug, Clone)]
#[repr(C)]
pub struct Values {
    substation: SubstationValues,
    /// Allocated by the first value of any other field.
    others: Option<Box<NonSubstationValues>>,
}

/// The values of the fields after [`Field::SUBSTATION`].
#[derive(Debug, Clone)]
struct NonSubstationValues {
    /// Indexed by the field's id less [`Field::SUBSTATION_COUNT`]. A ring's element stays NaN.
    singles: [f64; Field::COUNT - Field::SUBSTATION_COUNT],
    /// In the order of [`Field::RINGS`].
    rings: [Vec<f64>; Field::RINGS.len()],
}

impl Default for Values {
    #[inline]
    fn default() -> Self {
        Self::from_substation([f64::NAN; _])
    }
}

impl PartialEq for Values {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter()) && Field::RINGS.iter().all(|ring| self.has_same_ring(other, *ring))
    }
}

impl Values {
    #[inline]
    pub fn from_substation(substation: SubstationValues) -> Self {
        Self { substation, others: None }
    }

    /// `None` for a field that was not measured, and for a ring.
    #[inline]
    pub fn get(&self, field: Field) -> Option<f64> {
        let value = match (field as usize).checked_sub(Field::SUBSTATION_COUNT) {
            None => self.substation[field as usize],
            Some(index) => *self.others.as_ref()?.singles.get(index)?,
        };
        (!value.is_nan()).then_some(value)
    }

    /// All values as one array, unless a field beyond [`Field::SUBSTATION`] was set. Hot paths work on the array
    /// without a branch.
    #[inline]
    pub fn substation_only(&self) -> Option<&SubstationValues> {
        self.others.is_none().then_some(&self.substation)
    }

    #[inline]
    pub fn substation_only_mut(&mut self) -> Option<&mut SubstationValues> {
        self.others.is_none().then_some(&mut self.substation)
    }

    /// If `field` is a ring, `value` becomes its only element.
    #[inline]
    pub fn set(&mut self, field: Field, value: f64) {
        match self.substation.get_mut(field as usize) {
            Some(held) => *held = value,
            None => self.set_other(field, value),
        }
    }

    #[cold]
    fn set_other(&mut self, field: Field, value: f64) {
        match field {
            _ if value.is_nan() && self.others.is_none() => {}
            _ if field.is_ring() => self.set_ring(field, vec![value]),
            _ => self.others_mut().singles[field as usize - Field::SUBSTATION_COUNT] = value,
        }
    }

    /// A ring's values by angle, with NaN for a dead thermocouple. Empty if the ring was not measured.
    pub fn ring(&self, ring: Field) -> &[f64] {
        self.others.as_ref().zip(ring_index(ring)).map_or(&[], |(others, index)| &others.rings[index])
    }

    /// A ring whose thermocouples are all dead counts as not measured.
    pub fn set_ring(&mut self, ring: Field, mut by_angle: Vec<f64>) {
        debug_assert!(ring.is_ring());
        if by_angle.iter().all(|value| value.is_nan()) {
            by_angle.clear();
        }
        if let Some(index) = ring_index(ring).filter(|_| !by_angle.is_empty() || self.others.is_some()) {
            self.others_mut().rings[index] = by_angle;
        }
    }

    pub fn has_same_ring(&self, other: &Self, ring: Field) -> bool {
        let (ours, theirs) = (self.ring(ring), other.ring(ring));
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }

    fn others_mut(&mut self) -> &mut NonSubstationValues {
        self.others
            .get_or_insert_with(|| Box::new(NonSubstationValues { singles: [f64::NAN; _], rings: Default::default() }))
    }

    /// The single values that were measured, by rising id.
    pub fn iter(&self) -> impl Iterator<Item = (Field, f64)> {
        let fields: &[Field] = if self.others.is_some() { &Field::SINGLES } else { &Field::SUBSTATION };
        fields.iter().filter_map(|field| Some((*field, self.get(*field)?)))
    }

    /// The rings that were measured, by rising id.
    pub fn rings(&self) -> impl Iterator<Item = (Field, &[f64])> {
        Field::RINGS.into_iter().map(|ring| (ring, self.ring(ring))).filter(|(_, by_angle)| !by_angle.is_empty())
    }

    /// The fields that were measured: first those of [`Self::iter`], then those of [`Self::rings`].
    pub fn present(&self) -> impl Iterator<Item = Field> {
        self.iter().map(|(field, _)| field).chain(self.rings().map(|(ring, _)| ring))
    }

    /// Replaces each value that was measured, in the rings too. Returning NaN removes the value.
    #[inline]
    pub fn change(&mut self, mut change: impl FnMut(Field, f64) -> f64) {
        let mut visit = |field, value: &mut f64| *value = if value.is_nan() { *value } else { change(field, *value) };
        Field::SUBSTATION.into_iter().zip(&mut self.substation).for_each(|(field, value)| visit(field, value));
        if let Some(others) = &mut self.others {
            let fields = Field::all().skip(Field::SUBSTATION_COUNT);
            fields.zip(&mut others.singles).for_each(|(field, value)| visit(field, value));
            for (ring, by_angle) in Field::RINGS.into_iter().zip(&mut others.rings) {
                by_angle.iter_mut().for_each(|value| visit(ring, value));
                by_angle.truncate(if by_angle.iter().all(|value| value.is_nan()) { 0 } else { by_angle.len() });
            }
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.substation[0].is_nan() && self.present().next().is_none()
    }

    /// A value of its own for every field, and four for every ring.
    #[cfg(test)]
    pub fn of_every_field() -> Self {
        let value = |field: Field| 1.5 + f64::from(field.id());
        let mut values = Self::from_iter(Field::SINGLES.map(|field| (field, value(field))));
        Field::RINGS.into_iter().for_each(|ring| values.set_ring(ring, vec![value(ring), 40.0, f64::NAN, 42.0]));
        values
    }
}

fn ring_index(ring: Field) -> Option<usize> {
    Field::RINGS.iter().position(|known| *known == ring)
}

impl FromIterator<(Field, f64)> for Values {
    fn from_iter<I: IntoIterator<Item = (Field, f64)>>(pairs: I) -> Self {
        let mut values = Self::default();
        pairs.into_iter().for_each(|(field, value)| values.set(field, value));
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_is_held_apart_from_the_others() {
        for field in Field::all() {
            let mut values = Values::from_iter([(field, 7.0)]);
            values.change(|visited, value| if visited == field { value + 1.0 } else { f64::NAN });
            assert_eq!(Vec::from_iter(values.present()), [field]);
            assert_eq!(Vec::from_iter(values.get(field).iter().chain(values.ring(field))), [&8.0]);
        }
    }
}

use std::collections::BTreeMap;

use crate::Id;

/// A map from ids, in their order. Each `BTreeMap` type adds several kilobytes to the wasm module, so
/// this keeps the values apart, and one type of tree serves them all.
#[derive(Clone, Debug)]
pub struct IdMap<V> {
    places: BTreeMap<Id, usize>,
    values: Vec<V>,
}

impl<V> IdMap<V> {
    /// Adds a value, or replaces the one with this id.
    pub fn insert(&mut self, id: Id, value: V) {
        if let Some(old) = self.get_mut(&id) {
            *old = value;
        } else {
            self.places.insert(id, self.values.len());
            self.values.push(value);
        }
    }

    /// The value with this id.
    pub fn get(&self, id: &Id) -> Option<&V> {
        self.values.get(*self.places.get(id)?)
    }

    /// The same, to change.
    pub fn get_mut(&mut self, id: &Id) -> Option<&mut V> {
        self.values.get_mut(*self.places.get(id)?)
    }

    /// Every id with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&Id, &V)> {
        self.places.iter().filter_map(|(id, place)| Some((id, self.values.get(*place)?)))
    }
}

impl<V> Default for IdMap<V> {
    fn default() -> Self {
        Self { places: BTreeMap::new(), values: Vec::new() }
    }
}

impl<V> FromIterator<(Id, V)> for IdMap<V> {
    fn from_iter<I: IntoIterator<Item = (Id, V)>>(pairs: I) -> Self {
        let mut map = Self::default();
        pairs.into_iter().for_each(|(id, value)| map.insert(id, value));
        map
    }
}

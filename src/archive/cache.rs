//! Keeping what was costly to make, within a bound on memory.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use crate::error::Result;

/// Threads that want one value at once make it once, under its own lock.
type Cell<V> = Arc<Mutex<Option<Arc<V>>>>;

struct Slot<V> {
    cell: Cell<V>,
    bytes: usize,
    used: u64,
}

struct Slots<K, V> {
    by_key: HashMap<K, Slot<V>>,
    by_use: BTreeMap<u64, K>,
    bytes: usize,
    clock: u64,
}

/// Values by key. Those used longest ago give way.
pub(super) struct Cache<K, V> {
    pub budget: usize,
    slots: Mutex<Slots<K, V>>,
}

impl<K: Clone + Eq + Hash, V> Slots<K, V> {
    fn remove(&mut self, key: &K) -> Option<Slot<V>> {
        let slot = self.by_key.remove(key)?;
        self.by_use.remove(&slot.used);
        self.bytes -= slot.bytes;
        Some(slot)
    }

    fn insert(&mut self, key: &K, cell: Cell<V>, bytes: usize) {
        self.clock += 1;
        self.bytes += bytes;
        self.by_use.insert(self.clock, key.clone());
        self.by_key.insert(key.clone(), Slot { cell, bytes, used: self.clock });
    }
}

impl<K: Clone + Eq + Hash, V> Cache<K, V> {
    /// What a slot takes beside its value.
    const OVERHEAD: usize = 256;

    pub fn new(budget: usize) -> Self {
        let slots =
            Slots { by_key: HashMap::default(), by_use: BTreeMap::new(), bytes: 0, clock: 0 };
        Self { budget, slots: Mutex::new(slots) }
    }

    /// The value of a key. `make` gives it with its size, and may ask for other keys.
    pub fn get(&self, key: &K, make: impl FnOnce() -> Result<(V, usize)>) -> Result<Arc<V>> {
        let cell = {
            let mut slots = self.slots.lock();
            let (cell, bytes) =
                slots.remove(key).map(|slot| (slot.cell, slot.bytes)).unwrap_or_default();
            slots.insert(key, cell.clone(), bytes);
            cell
        };
        let mut held = cell.lock();
        if let Some(value) = &*held {
            return Ok(value.clone());
        }
        let (value, bytes) = make().inspect_err(|_| self.forget(key))?;
        let mut slots = self.slots.lock();
        slots.remove(key);
        while slots.bytes + bytes > self.budget
            && let Some(oldest) = slots.by_use.values().next().cloned()
        {
            slots.remove(&oldest);
        }
        slots.insert(key, cell.clone(), bytes + Self::OVERHEAD);
        Ok(held.insert(Arc::new(value)).clone())
    }

    pub fn forget(&self, key: &K) {
        let _freed_outside_the_lock = self.slots.lock().remove(key);
    }
}

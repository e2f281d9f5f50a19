//! Random numbers and smooth noise. They are hashes, so that no crate's new release can change a map.

use glam::{DVec2, IVec2};
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(super) struct Dice {
    seed: u64,
    rolls: u64,
}

/// From 0 to just under 1.
fn share_of(key: u64, seed: u64) -> f64 {
    (xxh3_64_with_seed(&key.to_le_bytes(), seed) >> 11) as f64 / (1u64 << 53) as f64
}

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self { seed, rolls: 0 }
    }

    /// From 0 to just under 1.
    pub(super) fn share(&mut self) -> f64 {
        self.rolls += 1;
        share_of(self.rolls, self.seed)
    }

    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.share()
    }

    /// From `low` to `high`, both included.
    pub(super) fn pick(&mut self, low: i32, high: i32) -> i32 {
        low + (self.share() * f64::from(high - low + 1)) as i32
    }

    pub(super) fn noise(&mut self, wavelength: f64) -> Noise {
        Noise { seed: self.share().to_bits(), wavelength }
    }
}

/// Rolling hills from −1 to 1.
pub(super) struct Noise {
    seed: u64,
    wavelength: f64,
}

impl Noise {
    pub(super) fn at(&self, place: DVec2) -> f64 {
        let place = place / self.wavelength;
        let (corner, within) = (place.floor().as_ivec2(), place - place.floor());
        let height = |at: IVec2| share_of(u64::from(at.x as u32) << 32 | u64::from(at.y as u32), self.seed);
        let ease = within * within * (3.0 - 2.0 * within);
        let row = |start: IVec2| height(start) * (1.0 - ease.x) + height(start + IVec2::X) * ease.x;
        2.0 * (row(corner) * (1.0 - ease.y) + row(corner + IVec2::Y) * ease.y) - 1.0
    }
}

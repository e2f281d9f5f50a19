//! What a caller chooses: the back end, the units' bodies and their orders.

mod body;
mod order;

use std::fmt;

pub use self::body::{Body, Stance};
pub use self::order::{Follow, Formation, IfUnreachable, OnArrival, Order};

/// Where the shaders' work is done. Both give the same results, bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one that can compile the kernels, otherwise the CPU.
    #[default]
    Auto,
    /// Compute shaders on the best adapter, even a software one. Never falls back.
    Gpu,
    /// SIMD on the threads of the current rayon pool.
    Cpu,
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
        })
    }
}

/// How a [`Simulation`](crate::Simulation) is set up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Where it runs.
    pub backend: Backend,
    /// Chooses the small random moves with which units set off, and work loose from a jam.
    pub seed: u64,
    /// The bytes of device memory that the GPU back end may hold. A spawn whose units need more fails, and changes
    /// nothing. So does an order whose fields need more. Nothing else fails for it, so leave some memory beside it. It
    /// has no effect on the CPU.
    pub memory_budget: Option<u64>,
}

impl Settings {
    /// The same settings on another back end.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The same settings with a [memory budget](Self::memory_budget).
    #[must_use]
    pub fn with_memory_budget(self, bytes: u64) -> Self {
        Self { memory_budget: Some(bytes), ..self }
    }

    /// The same settings with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

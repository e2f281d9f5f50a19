//! An answer that may still be on its way from the GPU.

use std::sync::Arc;

use crate::error::Result;

/// It can be asked any number of times, by any of its clones.
#[derive(Clone)]
pub(crate) struct Later<T>(Arc<dyn Fn(Patience) -> Result<Option<T>> + Send + Sync>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    Poll,
    Wait,
}

impl<T: 'static> Later<T> {
    /// `ask` must give an answer when it is told to wait.
    pub(super) fn new(ask: impl Fn(Patience) -> Result<Option<T>> + Send + Sync + 'static) -> Self {
        Self(Arc::new(ask))
    }

    pub(crate) fn ready(answer: T) -> Self
    where
        T: Clone + Send + Sync,
    {
        Self::new(move |_| Ok(Some(answer.clone())))
    }

    pub(crate) fn map<U: 'static>(self, convert: impl Fn(T) -> Result<U> + Send + Sync + 'static) -> Later<U> {
        Later::new(move |patience| self.0(patience)?.map(&convert).transpose())
    }

    /// The answer if it has come. It never waits.
    pub(crate) fn poll(&self) -> Result<Option<T>> {
        self.0(Patience::Poll)
    }

    pub(crate) fn wait(&self) -> Result<T> {
        Ok(self.0(Patience::Wait)?.expect("waiting gives an answer"))
    }
}

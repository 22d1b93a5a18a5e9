//! The built-in models, tested through the interface that workers use.

mod bootstrap;
mod extremes;
mod golden;
mod queue;
mod regression;
mod support;
mod trial;

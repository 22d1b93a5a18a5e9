//! The built-in models, tested through the interface that workers use.

mod regression;
mod support;

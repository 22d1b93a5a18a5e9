//! Vector mathematics and the built-in models of Replicarlo.

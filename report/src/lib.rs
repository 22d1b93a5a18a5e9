//! Tables, exports and the HTML report of Replicarlo.

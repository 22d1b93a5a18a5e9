//! Whatever a script writes is either refused, or gives rows that a coordinator accepts.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| replicarlo_worker::fuzz_script_protocol(bytes));

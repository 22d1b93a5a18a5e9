//! The functions of the language, apart from fits and tests.

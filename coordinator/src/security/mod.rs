//! Who may connect: the certificate, the access files, and the check of tokens.

mod credentials;
mod guard;

pub(crate) use self::credentials::{Credentials, write_access};
pub use self::credentials::{OwnCertificate, rotate};
pub(crate) use self::guard::Tokens;

//! Who may connect: the certificate, the access files, and the check of tokens.

mod credentials;
mod guard;

pub use self::credentials::{OwnCertificate, rotate};
pub(crate) use self::credentials::{Credentials, write_access};
pub(crate) use self::guard::Tokens;

//! Checking the bearer token of each call.

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use replicarlo_common::Hash;
use replicarlo_proto::{Access, Role};
use subtle::ConstantTimeEq;
use tokio_util::sync::CancellationToken;
use tonic::service::Interceptor;
use tonic::{Request, Status};

/// The tokens in force: those of the access files in the store.
#[derive(Clone)]
pub(crate) struct Tokens {
    folder: PathBuf,
    worker: Arc<RwLock<Token>>,
    client: Arc<RwLock<Token>>,
}

#[derive(Default)]
struct Token {
    /// Hashes have one length, so comparing them gives away nothing. The default matches no token.
    hash: Hash,
    /// Ends the streams that this token opened.
    rotated: CancellationToken,
    /// The file could not be read last time, and that has been said.
    unreadable: bool,
}

impl Tokens {
    pub(crate) fn read(folder: &Path) -> Self {
        let tokens = Self { folder: folder.into(), worker: Arc::default(), client: Arc::default() };
        tokens.refresh();
        tokens
    }

    /// Takes up rotated tokens.
    pub(crate) fn refresh(&self) {
        for role in [Role::Worker, Role::Client] {
            let path = self.folder.join(role.file_name());
            let read = Access::read(&path);
            let mut token = self.of(role).write().unwrap_or_else(PoisonError::into_inner);
            if !std::mem::replace(&mut token.unreadable, read.is_err()) && read.is_err() {
                tracing::warn!("cannot read {}, so its last token stays in force", path.display());
            }
            let Ok(access) = read else { continue };
            let hash = Hash::of(access.token.as_bytes());
            if token.hash != hash && access.role == role && !access.token.is_empty() {
                std::mem::replace(&mut *token, Token { hash, ..Token::default() }).rotated.cancel();
            }
        }
    }

    /// Lets through only the calls that bear the token of `role`.
    pub(crate) fn guard(&self, role: Role) -> impl Interceptor + Clone + use<> {
        let tokens = self.clone();
        move |request| tokens.check(role, request)
    }

    fn check(&self, role: Role, mut request: Request<()>) -> Result<Request<()>, Status> {
        let file = role.file_name();
        let header = request.metadata().get("authorization").and_then(|value| value.to_str().ok());
        let bearer = header.and_then(|value| value.split_once(' '));
        let Some((_, token)) = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        else {
            let message =
                format!("the call has no token; send `authorization: Bearer TOKEN`, from {file}");
            return Err(Status::unauthenticated(message));
        };
        let presented = Hash::of(token.as_bytes());
        let matching = |role| {
            let token = self.of(role).read().unwrap_or_else(PoisonError::into_inner);
            bool::from(token.hash.0.ct_eq(&presented.0)).then(|| token.rotated.clone())
        };
        if let Some(rotated) = matching(role) {
            request.extensions_mut().insert(rotated);
            Ok(request)
        } else if matching(Role::Worker).or(matching(Role::Client)).is_some() {
            Err(Status::permission_denied(format!("this token is for the other role; use {file}")))
        } else {
            let message = format!(
                "the token is wrong or outdated; copy {file} from the coordinator's store again"
            );
            Err(Status::unauthenticated(message))
        }
    }

    fn of(&self, role: Role) -> &RwLock<Token> {
        match role {
            Role::Worker => &self.worker,
            Role::Client => &self.client,
        }
    }
}

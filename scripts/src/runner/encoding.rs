//! Scripts as Windows editors save them.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use crate::model::Language;

/// `script` in UTF-8, from UTF-16 with a byte-order mark, or from Latin-1 if it is not valid.
pub(super) fn as_utf8(script: &[u8], language: Language) -> Cow<'_, [u8]> {
    let text = match Encoding::for_bom(script) {
        Some((encoding, _)) => encoding.decode_with_bom_removal(script).0,
        None if str::from_utf8(script).is_ok() => return script.into(),
        None if language == Language::Python && declares_encoding(script) => return script.into(),
        None => WINDOWS_1252.decode_without_bom_handling(script).0,
    };
    text.into_owned().into_bytes().into()
}

/// Python reads a comment such as `# coding: cp1251` in the first two lines.
fn declares_encoding(script: &[u8]) -> bool {
    let mut lines = script.split(|&byte| byte == b'\n').take(2).map(String::from_utf8_lossy);
    lines.any(|line| {
        let declared = line.split_once("coding:").or(line.split_once("coding="));
        let is_utf8 = |name: &str| name.trim_start().to_lowercase().starts_with("utf");
        line.trim_start().starts_with('#') && declared.is_some_and(|(_, name)| !is_utf8(name))
    })
}

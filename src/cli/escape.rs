//! Users' bytes, made safe to show: nothing in them can steer a terminal or break a line.

use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub fn path(path: &Path) -> String {
    bytes(path.as_os_str().as_bytes())
}

/// Keeps printable UTF-8, and spells the rest as `\n`, `\t`, `\r`, `\\` or `\xNN`.
pub fn bytes(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' | '\t' | '\r' | '\\' => text.extend(character.escape_default()),
                _ if is_control(character) => {
                    push_hex(&mut text, character.encode_utf8(&mut [0; 4]).as_bytes());
                }
                _ => text.push(character),
            }
        }
        push_hex(&mut text, chunk.invalid());
    }
    text
}

/// JSON escapes only the first 32 control characters by itself.
pub fn json(value: &serde_json::Value) -> String {
    let spell = |character| match is_control(character) {
        true => format!("\\u{:04x}", u32::from(character)),
        false => character.into(),
    };
    let text = value.to_string();
    match text.contains(is_control) {
        true => text.chars().map(spell).collect(),
        false => text,
    }
}

/// Also counts the characters that break lines or change the direction of text.
pub fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn push_hex(text: &mut String, bytes: &[u8]) {
    for byte in bytes {
        let _ = write!(text, "\\x{byte:02x}");
    }
}

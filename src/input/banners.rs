//! First lines that say what a file is.

/// Whether a line is a Matrix Market banner. Some collections write it with one `%`.
pub fn is_banner(line: &[u8]) -> bool {
    let name = line.strip_prefix(b"%%").or(line.strip_prefix(b"%")).unwrap_or_default();
    name.get(..12).is_some_and(|name| name.eq_ignore_ascii_case(b"matrixmarket"))
}

/// Whether a line is the first of a KONECT file.
pub fn is_konect(line: &[u8]) -> bool {
    line.starts_with(b"%")
        && words(line).first().is_some_and(|word| ["sym", "asym", "bip"].contains(&word.as_str()))
}

/// What follows a comment's mark, in lower case.
pub fn words(comment: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(&comment[1..])
        .split_whitespace()
        .take(4)
        .map(str::to_lowercase)
        .collect()
}

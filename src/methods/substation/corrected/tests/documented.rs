//! Holds the tables of `docs/estimator.md` to the constants in the code.

use std::{fs, path::Path};

use super::super::{fit::BOUNDS, hypothesis::GENERAL_PRIORS};

/// Constants that follow from the code's layout or from mathematics, and the two tables that are checked row by row.
const NOT_LISTED: [&str; 13] = [
    "ALL_UNKNOWNS",
    "BLOCK",
    "BOUNDS",
    "GENERAL_PRIORS",
    "MAX_ROW_WIDTH",
    "REFERENCE",
    "REFERENCE_UNKNOWNS",
    "RIGHT_HAND_SIDES",
    "SENSOR_STEPS",
    "SMOOTH_UNKNOWNS",
    "SQRT_TWO_PI",
    "VARIANCE_SUMS",
    "WINDOW",
];

/// The name and the value of each top-level constant in the estimator's files, apart from the SIMD arithmetic.
fn constants(repository: &Path) -> Vec<(String, String)> {
    let folder = repository.join(file!()).ancestors().nth(2).unwrap().to_owned();
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.is_file() && !path.ends_with("simd.rs"));
    let source: String = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    let constant = |line: &str| {
        let (name, rest) = line.trim_start_matches("pub ").strip_prefix("const ")?.split_once(": ")?;
        let value = rest.split_once(" =")?.1.trim_matches([' ', '[', ']', ';']);
        Some((name.to_owned(), value.to_owned()))
    };
    source.lines().filter_map(constant).filter(|(name, _)| !NOT_LISTED.contains(&name.as_str())).collect()
}

#[test]
fn the_page_has_a_row_for_each_constant_with_its_value_and_no_others() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    let priors = GENERAL_PRIORS.map(|(unknown, mean, sd)| (format!("{unknown:?}"), format!("{mean:?}, {sd:?}")));
    let bounds =
        BOUNDS.map(|(unknown, step, low, high)| (format!("{unknown:?}"), format!("{step:?}, {low:?}, {high:?}")));
    let in_code = [constants(repository), priors.into(), bounds.into()].concat();

    let page = fs::read_to_string(repository.join("docs/estimator.md")).unwrap();
    let row = |line: &str| {
        let (name, rest) = line.strip_prefix("| `")?.split_once("` | ")?;
        Some((name.to_owned(), rest.split_once(" |")?.0.to_owned()))
    };
    let on_page: Vec<_> = page.lines().filter_map(row).collect();

    let missing = Vec::from_iter(in_code.iter().filter(|constant| !on_page.contains(constant)));
    let stale = Vec::from_iter(on_page.iter().filter(|row| !in_code.contains(row)));
    assert!(missing.is_empty() && stale.is_empty(), "not on the page: {missing:?}; not in the code: {stale:?}");
}

//! Reads a running signal, which building systems write in many ways.

const ON: [&str; 6] = ["true", "on", "yes", "run", "running", "active"];
const OFF: [&str; 6] = ["false", "off", "no", "stop", "stopped", "inactive"];

/// 1 for on and 0 for off, or the number that `text` is. Any other state, such as "starting", is unknown and no error.
pub fn parse(text: &str) -> Option<f64> {
    let is_among = |words: [&str; 6]| words.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
    match (is_among(ON), is_among(OFF)) {
        (false, false) => text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite()),
        (is_on, _) => Some(is_on.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_and_numbers_are_read_and_other_states_are_unknown() {
        let found = ["ON", " true", "1", "1,0", "Off", "0.0", "starting", "NaN", ""].map(parse);
        assert_eq!(found, [Some(1.0), Some(1.0), Some(1.0), Some(1.0), Some(0.0), Some(0.0), None, None, None]);
    }
}

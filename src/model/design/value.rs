//! The value of one design key, and its parser.

use super::keys::DesignValueForm;
use crate::{model::excerpt, physics::arrangement::Arrangement};

/// The setting of one correction factor of a chiller's film coefficient.
#[derive(Debug, Clone, PartialEq)]
pub enum FilmCorrection {
    On,
    Off,
    /// The maker's values of the variable and the factor, by rising variable.
    Table(Vec<[f64; 2]>),
}

/// A key's value, once it is checked against the key's form.
#[derive(Debug, Clone, PartialEq)]
pub enum DesignValue {
    Numbers(Vec<f64>),
    Word(&'static str),
    Factor(FilmCorrection),
}

/// A value as the registry has it. `None` is JSON's null.
pub type WrittenValue = Option<toml::Value>;

/// Checks a value against its key's form. `None` is a null. The error completes a sentence that starts with the key.
pub fn parse(form: DesignValueForm, written: &WrittenValue) -> Result<Option<DesignValue>, String> {
    let Some(value) = written else { return Ok(None) };
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_lowercase);
    let word = |words: Vec<&'static str>| {
        let found = words.iter().find(|word| **word == text.trim().replace([' ', '-'], "_"));
        found
            .map(|word| DesignValue::Word(word))
            .ok_or_else(|| format!("is {}, but must be one of {}", excerpt(&text), words.join(", ")))
    };
    let parts = text.split(|letter| " ,;:[]".contains(letter)).filter(|part| !part.is_empty());
    let numbers =
        parts.map(|part| part.parse().ok().filter(|number: &f64| number.is_finite())).collect::<Option<Vec<_>>>();
    Ok(Some(match (form, numbers.as_deref().unwrap_or_default()) {
        (DesignValueForm::Word(words), _) => word(words.to_vec())?,
        (DesignValueForm::Arrangement, _) => word(Arrangement::NAMED.map(|(name, _)| name).to_vec())?,
        (DesignValueForm::Factor, _) if ["on", "true"].contains(&text.trim()) => {
            DesignValue::Factor(FilmCorrection::On)
        }
        (DesignValueForm::Factor, _) if ["off", "false"].contains(&text.trim()) => {
            DesignValue::Factor(FilmCorrection::Off)
        }
        (DesignValueForm::Factor, numbers) => match numbers.as_chunks() {
            (pairs @ [_, _, ..], [])
                if pairs.is_sorted_by(|a, b| a[0] < b[0])
                    && pairs.iter().all(|pair| (0.01..=100.0).contains(&pair[1])) =>
            {
                DesignValue::Factor(FilmCorrection::Table(pairs.to_vec()))
            }
            _ => {
                return Err(
                    "must be on, off, or pairs of a rising value and its factor, such as \"10:0.7 20:1\"".to_owned()
                );
            }
        },
        (DesignValueForm::Number(low, high), numbers @ [_])
        | (DesignValueForm::Numbers(low, high), numbers @ [_, ..]) => {
            match numbers.iter().find(|number| !(low..=high).contains(*number)) {
                Some(number) => return Err(format!("is {number}, but must be from {low} to {high}")),
                None => DesignValue::Numbers(numbers.to_vec()),
            }
        }
        _ => return Err(format!("is {}, which is not a number", excerpt(&text))),
    }))
}

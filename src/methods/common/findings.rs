//! Faults other than fouling. Each has a sign that a day shows or not, and is open once its sign has lasted.

use crate::model::{AlertCode, ConfirmationDays, Finding};

/// What one day says about a fault.
#[derive(Debug, Clone, PartialEq)]
pub enum FindingSign {
    /// With a sentence for the operator.
    Present(String),
    Absent,
    Unknown,
}

impl FindingSign {
    pub fn is_present(&self) -> bool {
        matches!(self, Self::Present(_))
    }

    pub fn when(is_present: bool, detail: impl FnOnce() -> String) -> Self {
        if is_present { Self::Present(detail()) } else { Self::Absent }
    }

    /// Present if either is; otherwise the first that knows.
    pub fn or(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Unknown, _) | (Self::Absent, Self::Present(_)) => other,
            _ => self,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct FindingTracker {
    pub code: AlertCode,
    pub score: u8,
    /// Once it is open.
    pub detail: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Findings(pub Vec<FindingTracker>);

impl Findings {
    /// Returns true if this closes the finding.
    pub fn note(&mut self, code: AlertCode, sign: FindingSign) -> bool {
        let ConfirmationDays { to_open, to_close } = code.confirmation_days();
        match sign {
            FindingSign::Present(detail) if self.score(code) + 1 >= to_open || self.get(code).is_some() => {
                self.open(code, detail)
            }
            FindingSign::Present(_) => self.watch(code).score += 1,
            FindingSign::Absent if self.score(code) > 1 => {
                self.watch(code).score = (self.score(code) - 1).min(to_close)
            }
            FindingSign::Absent => {
                let was_open = self.get(code).is_some();
                self.0.retain(|watch| watch.code != code);
                return was_open;
            }
            FindingSign::Unknown => {}
        }
        false
    }

    pub fn open(&mut self, code: AlertCode, detail: String) {
        *self.watch(code) = FindingTracker { code, score: code.confirmation_days().to_close, detail: Some(detail) };
    }

    /// The detail of an open finding.
    pub fn get(&self, code: AlertCode) -> Option<&str> {
        self.0.iter().find(|watch| watch.code == code)?.detail.as_deref()
    }

    /// It is open, or recent days speak for it.
    pub fn is_suspected(&self, code: AlertCode) -> bool {
        self.score(code) > 0
    }

    /// The open ones, in the order of their codes.
    pub fn list(&self) -> Vec<Finding> {
        self.0.iter().filter_map(|watch| Some(Finding { code: watch.code, detail: watch.detail.clone()? })).collect()
    }

    fn score(&self, code: AlertCode) -> u8 {
        self.0.iter().find(|watch| watch.code == code).map_or(0, |watch| watch.score)
    }

    fn watch(&mut self, code: AlertCode) -> &mut FindingTracker {
        let index = self.0.binary_search_by_key(&code, |watch| watch.code).unwrap_or_else(|index| {
            self.0.insert(index, FindingTracker { code, score: 0, detail: None });
            index
        });
        &mut self.0[index]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One letter a day: present, absent or unknown. The answer has `#` for each day on which it is open.
    fn open_days(days: &str) -> String {
        let mut findings = Findings::default();
        let note = |letter| {
            let sign = match letter {
                'p' => FindingSign::Present("why".to_owned()),
                'a' => FindingSign::Absent,
                _ => FindingSign::Unknown,
            };
            findings.note(AlertCode::SensorStuck, sign);
            if findings.list().is_empty() { '.' } else { '#' }
        };
        days.chars().map(note).collect()
    }

    #[test]
    fn a_finding_opens_and_closes_only_on_signs_that_last() {
        assert_eq!(open_days("papappapuuuaua"), ".....########.");
    }
}

//! Findings are faults other than fouling. Each day shows a fault's sign or not, and a finding opens once its sign has
//! lasted.

use crate::model::{AlertCode, ConfirmationDays, Finding, FindingCode};

/// What one day says about a fault.
#[derive(Debug, Clone, PartialEq)]
pub enum FindingSign {
    /// Carries a sentence for the operator.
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

    /// `Present` if either sign is present, and otherwise the first sign that is not `Unknown`.
    pub fn or(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Unknown, _) | (Self::Absent, Self::Present(_)) => other,
            _ => self,
        }
    }
}

/// The evidence so far for one fault.
#[derive(Debug, Clone, PartialEq)]
pub struct FindingTracker {
    pub code: AlertCode,
    /// Rises by 1 on a day with the sign, and falls on a day without it. While the finding is open, this is the number
    /// of days without the sign that will close it.
    pub score: u8,
    /// The sentence for the operator. `Some` while the finding is open.
    pub detail: Option<String>,
}

/// An exchanger's open and suspected findings, sorted by code.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Findings(pub Vec<FindingTracker>);

impl Findings {
    /// Applies one day's sign. Returns true if that closes the finding.
    pub fn note(&mut self, finding: FindingCode, sign: FindingSign) -> bool {
        let code = AlertCode::from(finding);
        let ConfirmationDays { to_open, to_close } = code.confirmation_days();
        match sign {
            FindingSign::Present(detail) if self.score(code) + 1 >= to_open || self.get(code).is_some() => {
                self.open(finding, detail)
            }
            FindingSign::Present(_) => self.tracker(code).score += 1,
            FindingSign::Absent if self.score(code) > 1 => {
                self.tracker(code).score = (self.score(code) - 1).min(to_close)
            }
            FindingSign::Absent => {
                let was_open = self.get(code).is_some();
                self.close(finding);
                return was_open;
            }
            FindingSign::Unknown => {}
        }
        false
    }

    /// Opens the finding at once, without confirmation days.
    pub fn open(&mut self, finding: FindingCode, detail: String) {
        let code = AlertCode::from(finding);
        *self.tracker(code) = FindingTracker { code, score: code.confirmation_days().to_close, detail: Some(detail) };
    }

    /// Closes the finding at once, and forgets its signs.
    pub fn close(&mut self, finding: FindingCode) {
        self.0.retain(|tracker| tracker.code != finding.into());
    }

    /// The detail of an open finding.
    pub fn get(&self, code: AlertCode) -> Option<&str> {
        self.0.iter().find(|tracker| tracker.code == code)?.detail.as_deref()
    }

    /// Whether the finding is open, or recent days have shown its sign.
    pub fn is_suspected(&self, code: AlertCode) -> bool {
        self.score(code) > 0
    }

    /// The open findings, in the order of their codes.
    pub fn list(&self) -> Vec<Finding> {
        self.0
            .iter()
            .filter_map(|tracker| Some(Finding { code: tracker.code, detail: tracker.detail.clone()? }))
            .collect()
    }

    fn score(&self, code: AlertCode) -> u8 {
        self.0.iter().find(|tracker| tracker.code == code).map_or(0, |tracker| tracker.score)
    }

    fn tracker(&mut self, code: AlertCode) -> &mut FindingTracker {
        let index = self.0.binary_search_by_key(&code, |tracker| tracker.code).unwrap_or_else(|index| {
            self.0.insert(index, FindingTracker { code, score: 0, detail: None });
            index
        });
        &mut self.0[index]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `days` has one letter a day: present, absent or unknown. The result has `#` for each day with the finding open.
    fn open_days(days: &str) -> String {
        let mut findings = Findings::default();
        let note = |letter| {
            let sign = match letter {
                'p' => FindingSign::Present("why".to_owned()),
                'a' => FindingSign::Absent,
                _ => FindingSign::Unknown,
            };
            findings.note(FindingCode::SensorStuck, sign);
            if findings.list().is_empty() { '.' } else { '#' }
        };
        days.chars().map(note).collect()
    }

    #[test]
    fn a_finding_opens_and_closes_only_on_signs_that_last() {
        assert_eq!(open_days("papappapuuuaua"), ".....########.");
    }
}

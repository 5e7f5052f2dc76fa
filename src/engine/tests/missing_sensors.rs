//! The excess return, and what it shows where secondary temperatures are missing.

use super::{
    corrected::{changed, fouling_for, solved_sample},
    *,
};

pub(super) fn without(missing: &[Field], reading: Sample) -> Sample {
    missing.iter().fold(reading, |reading, field| changed(reading, *field, |_| f64::NAN))
}

/// The heat-weighted return of the days from 100 to 120, less that of a twin that is clean.
fn true_excess_k(loss: f64) -> f64 {
    let weighted_return_c = |loss| {
        let hours = (100 * 24..120 * 24).map(|hour| solved_sample(START + hour * HOUR, fouling_for(loss)).values);
        let hours =
            Vec::from_iter(hours.map(|hour| [Field::Power, Field::PrimaryReturn].map(|of| hour.get(of).unwrap())));
        hours.iter().map(|[kw, celsius]| kw * celsius).sum::<f64>() / hours.iter().map(|[kw, _]| kw).sum::<f64>()
    };
    weighted_return_c(loss) - weighted_return_c(0.0)
}

#[test]
fn the_interval_of_the_excess_return_holds_the_difference_from_a_clean_twin() {
    for missing in [&[][..], &[Field::SecondaryReturn], &[Field::SecondarySupply, Field::SecondaryReturn]] {
        for loss in [0.0, 0.4] {
            let mut tested = TestExchanger::new("");
            tested.days_of(75, |time| without(missing, solved_sample(time, 0.0)));
            tested.days_of(45, |time| without(missing, solved_sample(time, fouling_for(loss)))).finish();
            let (excess, true_k) = (tested.last_status().diagnosis.excess_return_k.unwrap(), true_excess_k(loss));
            assert!((excess.low..=excess.high).contains(&true_k), "{missing:?}: {excess:?} for {true_k}");
            assert_near(Some(excess.estimate), true_k, 0.3 + 0.15 * true_k);
            let is_suspected = tested.alerts_of(AlertCode::FoulingSuspected) == [AlertState::Raised];
            assert_eq!(is_suspected, loss > 0.0 && !missing.is_empty(), "{missing:?}, {loss}");
        }
    }
}

#[test]
fn a_raised_heating_curve_is_not_suspected_without_a_secondary_return() {
    let raised = |reading| {
        let warmer = |reading, field| changed(reading, field, |celsius| celsius + 5.0);
        warmer(warmer(reading, Field::SecondarySupply), Field::PrimaryReturn)
    };
    let mut tested = TestExchanger::new("");
    tested.days_of(75, |time| without(&[Field::SecondaryReturn], solved_sample(time, 0.0)));
    tested.days_of(45, |time| without(&[Field::SecondaryReturn], raised(solved_sample(time, 0.0)))).finish();
    assert_eq!(tested.alerts_of(AlertCode::FoulingSuspected), []);
}

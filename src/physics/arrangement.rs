//! ε-NTU for each way in which two streams can meet.

use super::{Impossible, exchange::counterflow_effectiveness, positive, require, root};

/// A larger NTU is treated as this one: the outlet temperatures no longer tell them apart.
const MAX_NTU: f64 = 50.0;

/// The flow arrangement of an exchanger.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arrangement {
    Counterflow,
    Parallel,
    /// The number of shells in series, each with an even number of tube passes.
    Shells(u8),
    /// Neither stream is mixed.
    Crossflow,
    CrossflowPrimaryMixed,
    CrossflowSecondaryMixed,
}

impl Arrangement {
    /// Each arrangement with its name in the registry.
    pub const NAMED: [(&str, Self); 9] = [
        ("counterflow", Self::Counterflow),
        ("parallel", Self::Parallel),
        ("shell_1_2", Self::Shells(1)),
        ("shell_2_4", Self::Shells(2)),
        ("shell_3_6", Self::Shells(3)),
        ("shell_4_8", Self::Shells(4)),
        ("crossflow", Self::Crossflow),
        ("crossflow_primary_mixed", Self::CrossflowPrimaryMixed),
        ("crossflow_secondary_mixed", Self::CrossflowSecondaryMixed),
    ];

    /// ε = Q / (Cmin · the difference of the inlets). `rates` are the primary and the secondary capacity rate, in the
    /// unit of `ua`. NTU = UA/Cmin, and the capacity ratio is Cmin/Cmax.
    pub fn effectiveness(self, ua: f64, rates: [f64; 2]) -> Result<f64, Impossible> {
        require(positive(ua) && rates.into_iter().all(positive), "UA and both capacity rates must be above 0")?;
        let (c_min, c_max) = (rates[0].min(rates[1]), rates[0].max(rates[1]));
        let (ntu, ratio) = ((ua / c_min).min(MAX_NTU), (c_min / c_max).max(1e-9));
        let one_less_exp = |exponent: f64| -(-exponent).exp_m1();
        Ok(match (self, rates[0] <= rates[1]) {
            (Self::Counterflow, _) => counterflow_effectiveness(ntu, ratio)?,
            (Self::Parallel, _) => one_less_exp(ntu * (1.0 + ratio)) / (1.0 + ratio),
            (Self::Shells(count), _) => shells_effectiveness(ntu, ratio, count.into()),
            (Self::Crossflow, _) => unmixed_crossflow_effectiveness(ntu, ratio),
            (Self::CrossflowPrimaryMixed, true) | (Self::CrossflowSecondaryMixed, false) => {
                one_less_exp(one_less_exp(ratio * ntu) / ratio)
            }
            _ => one_less_exp(ratio * one_less_exp(ntu)) / ratio,
        })
    }

    /// The UA that gives `effectiveness`, in the unit of `rates`: the inverse of [`Arrangement::effectiveness`].
    pub fn ua(self, effectiveness: f64, rates: [f64; 2]) -> Result<f64, Impossible> {
        let c_min = rates[0].min(rates[1]);
        let reachable = effectiveness > 0.0 && effectiveness < self.effectiveness(MAX_NTU * c_min, rates)?;
        require(reachable, "no exchanger of this arrangement has that effectiveness")?;
        let surplus = |ln_ntu: f64| self.effectiveness(c_min * ln_ntu.exp(), rates).unwrap_or(0.0) - effectiveness;
        Ok(c_min * root(effectiveness.ln(), MAX_NTU.ln(), surplus).exp())
    }
}

/// ε of `count` shells in series. One shell has ε = 2/(1 + R + S·coth(NTU·S/2)), with S = √(1 + R²) and its own share of
/// the NTU. The series equals a counterflow exchanger with `count` times the NTU at which counterflow matches one shell.
fn shells_effectiveness(ntu: f64, ratio: f64, count: f64) -> f64 {
    let diagonal = ratio.hypot(1.0);
    let one_shell = 2.0 / (1.0 + ratio + diagonal / (ntu / count * diagonal / 2.0).tanh());
    let (odds, gap) = (one_shell / (1.0 - one_shell), 1.0 - ratio);
    let counterflow_ntu = if gap == 0.0 { odds } else { (odds * gap).ln_1p() / gap };
    counterflow_effectiveness(count * counterflow_ntu, ratio).unwrap_or(one_shell)
}

/// Mason's series: ε = Σ P(n + 1, NTU)·P(n + 1, ratio·NTU) / (ratio·NTU), with P the regularised incomplete gamma
/// function.
fn unmixed_crossflow_effectiveness(ntu: f64, ratio: f64) -> f64 {
    let means = [ntu, ratio * ntu];
    let (mut terms, mut tails, mut sum) = (means.map(|mean| (-mean).exp()), means.map(|mean| -(-mean).exp_m1()), 0.0);
    for n in 1..30 + 3 * ntu as u32 {
        sum += tails[0] * tails[1];
        for side in 0..2 {
            terms[side] *= means[side] / f64::from(n);
            tails[side] -= terms[side];
        }
    }
    sum / means[1]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ht 1.2.0's `effectiveness_from_NTU`, in the order of `NAMED`: its "mixed Cmin" and "mixed Cmax" come last.
    #[rustfmt::skip]
    const HT: [(f64, f64, [f64; 9]); 4] = [
        (0.3, 0.1, [0.256176493901, 0.255523878698, 0.255849672577, 0.256094915076, 0.256140247101, 0.256156107136, 0.255876255741, 0.255873822054, 0.255851850175]),
        (1.5, 0.6, [0.672699577265, 0.568301279194, 0.614030543569, 0.656708287928, 0.665475173551, 0.668612467306, 0.638405043570, 0.628070354315, 0.620948678137]),
        (4.0, 0.95, [0.815771953318, 0.512610392318, 0.598724020439, 0.731585418886, 0.773772022253, 0.791070469300, 0.737192461190, 0.642665656136, 0.638390371722]),
        (9.0, 0.4, [0.997285146693, 0.714283305703, 0.807374276910, 0.947165222295, 0.980009151592, 0.989403765891, 0.976632463463, 0.912111884998, 0.824117158804]),
    ];

    #[test]
    fn every_arrangement_agrees_with_ht_whichever_side_is_the_smaller() {
        for (ntu, ratio, mut expected) in HT {
            for rates in [[ratio, 1.0], [1.0, ratio]] {
                for ((name, arrangement), expected) in Arrangement::NAMED.into_iter().zip(expected) {
                    let found = arrangement.effectiveness(ntu * ratio, rates).unwrap();
                    assert!((found - expected).abs() < 1e-9, "{name} at {ntu}, {ratio}: {found}");
                }
                expected.swap(7, 8);
            }
        }
    }

    #[test]
    fn equal_rates_are_the_limit() {
        // ht divides by zero for several shells, so those three are its values at a ratio of 1 − 1e-7.
        let expected =
            [0.6666667, 0.4908422, 0.5568097, 0.6326385, 0.65083, 0.6576085, 0.6142472, 0.5788073, 0.5788073];
        for ((name, arrangement), expected) in Arrangement::NAMED.into_iter().zip(expected) {
            assert!((arrangement.effectiveness(2.0, [1.0, 1.0]).unwrap() - expected).abs() < 1e-7, "{name}");
        }
    }

    #[test]
    fn the_inverse_finds_ua_or_refuses() {
        for (name, arrangement) in Arrangement::NAMED {
            let effectiveness = arrangement.effectiveness(450.0, [500.0, 300.0]).unwrap();
            assert!((arrangement.ua(effectiveness, [500.0, 300.0]).unwrap() - 450.0).abs() < 1e-6, "{name}");
        }
        assert!(Arrangement::Parallel.ua(0.51, [1.0, 1.0]).is_err());
        assert!(Arrangement::Crossflow.effectiveness(1.0, [0.0, 1.0]).is_err());
    }
}

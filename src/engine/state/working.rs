//! The working types that have a stored record. A record has the name of its working type.

pub use super::{
    archive::StateFileEntry,
    checkpoint::{Checkpoint, SourceOffset},
};
pub use crate::{
    config::SettingsSnapshot,
    engine::{
        calendar::LocalDay,
        day::{
            alerts::{AlertTracker, Alerts, OpenAlert},
            display_history::{DisplayHistory, PastCleaning},
            latest::{DayStatus, LatestStatus},
            past::PastState,
        },
        exchanger::{
            state::OpenState,
            summary::{ExchangerSummary, PlotData, YearlyLoss},
        },
        input::{
            join::PartJoin,
            reorder::ReorderBuffer,
            sparse::{OpenInterval, SparseReadings},
        },
        network::{
            peers::PeerSums,
            state::{HeatingSeason, NetworkPast, NetworkSummary},
            sums::{ExactSum, NetworkDaySums, TrainSums},
        },
        output::MemberDayReport,
    },
    methods::{
        MethodMemories, OpenDay, WindowTemperatures,
        chiller::{ChillerDay, running::CompressorPeak},
        common::{
            baseline::BaselinePeriod,
            findings::{FindingTracker, Findings},
            hold::{HeldReading, SampleAndHold},
            statistics::LineFit,
            stuck::StuckSensorDetector,
        },
        daily_loss::{
            fingerprint::DesignChangeDetector,
            fouling_history::DailyLossMemory,
            integrator::{DayIntegrator, DayTotals},
            resistance::{CleanResistance, HourlyMeans, OverallResistance},
            resistance_memory::ResistanceMemory,
            resistance_model::ResistanceModel,
            shares::TermCovariances,
        },
        forecast::{
            curve::GrowthCurve,
            growth::FoulingGrowth,
            season::{MonthlyLoad, SeasonalLoad},
            trend::FoulingTrend,
        },
        probe::{ProbeDay, ProbeMemory, deposit::CleanFilm, thermocouples::ThermocoupleSums},
        process::{ProcessDay, ReadingCounts},
        substation::{
            cleaning_gain::LastCleaning,
            corrected::{
                AlternativePiping, Circulation, ExchangerCondition, FitParameters, FittedExchanger, FoulingTracker,
                HotWaterPrior, LevelWander, LossEstimate, PreviousFit, RatedLoss, ReferenceFlows, ResidualNoise,
                SensorOffsetSteps,
            },
            day::{
                clusters::{PointCluster, PointClusters},
                counter::{CounterTotal, MeterCounter},
                hours::HourlyPoints,
                meter::LoadCalculator,
                open_day::{HeldPower, SubstationDay},
                outdoor::OutdoorSums,
                steady::{OpenStretch, ReadingBlock, SteadyDetector},
                sums::{DaySums, HeatWeightedSums},
                symptoms::{DaySymptoms, SymptomDetector},
                units::{StatedAndComputedHeat, UnitCheck},
            },
            findings::{flow_floor::MinimumFlowTracker, from_readings::SymptomHistory},
            history::{OperatingDay, OperatingHistory},
            memory::{RatedBaseline, SubstationMemory},
            point::{MeanOperatingPoint, PackedOperatingPoint},
            return_rise::{DayMeans, heating::HeatingReturns, hot_water::HotWaterReturns},
            returns::{outdoor_bins::OutdoorBins, prediction::ReturnPredictor, regression::ReturnRegression},
            slope::SlopeSums,
        },
    },
    model::{
        ChillerCoefficient, CleaningGain, DataQuality, DayHeatAndCost, Diagnosis, Effectiveness, ExcessReturn, Finding,
        Forecast, GraphCompliance, GraphRegulation, HeatShare, HotWaterHeater, LoadProfile, MethodResults,
        NetworkStatus, ProbeFilm, ReturnTemperature, StatusCounts, StatusHistory, TrainEffectiveness, UaLoss,
        UafPoints, UafSlope, VerdictCounts, WideApproach,
    },
};

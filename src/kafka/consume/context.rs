//! What all the workers of a replica share.

use std::sync::Arc;

use anyhow::Result;

use crate::{
    engine::Engine,
    fleet::SharedFleet,
    kafka::client::{RecordCodec, TopicLayout, TopicNames},
    monitor::Monitor,
};

/// What a replica's workers share, and what stays the same from one assignment to the next.
pub struct ReplicaContext {
    pub engine: Engine,
    pub codec: RecordCodec,
    pub names: TopicNames,
    pub layout: TopicLayout,
    pub monitor: Arc<Monitor>,
    pub fleet: SharedFleet,
}

impl ReplicaContext {
    pub fn new(engine: Engine, layout: TopicLayout, monitor: Arc<Monitor>, fleet: SharedFleet) -> Result<Self> {
        let (codec, names) =
            (RecordCodec::new(engine.config())?, TopicNames::new(&engine.config().kafka.application_id));
        Ok(Self { engine, codec, names, layout, monitor, fleet })
    }
}

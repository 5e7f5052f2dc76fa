//! Keeps a replica out of the consumer group while replicas that know only stored format 1 are in it.
//!
//! Such a replica exits when it restores state of a later format, so sharing the group would make it crash in a loop
//! during a rolling upgrade. It is recognised by its commits, which have no [`FORMAT_MARKER`].

use std::time::Duration;

use anyhow::{Result, anyhow};

use super::{context::ReplicaContext, lifecycle::LOADING_VIEW};
use crate::{
    kafka::client::{ClientFactory, Topic, TopicReader},
    threads::BackgroundThread,
};

/// The offset metadata that every commit gives the partitions of `readings`. Format 1 replicas commit none there.
pub const FORMAT_MARKER: &str = "format=2";
/// What the markers of this and all later formats start with.
const MARKER_PREFIX: &str = "format=";

const GROUP_POLL_INTERVAL: Duration = Duration::from_millis(500);
const HEARTBEAT_INTERVAL: Duration = Duration::from_millis(50);

/// Returns once the replica may join the group, or has been asked to stop. While it stands by, it is ready as soon as
/// its fleet view is loaded, so that a rolling update goes on to replace the other replicas.
pub fn wait_for_older_replicas(clients: &ClientFactory, context: &ReplicaContext) -> Result<()> {
    let (monitor, reader) = (&context.monitor, TopicReader::new(clients)?);
    let (standing_by, notice) = std::sync::mpsc::channel();
    // The requests can block while a broker is away, and a stop must not wait for them.
    let watch = BackgroundThread::spawn("standby", move |cancel| {
        watch_group(&reader.cancelled_by(cancel), move || _ = standing_by.send(()))
    });
    let mut is_standing_by = false;
    while !monitor.is_stopping() {
        if let Some(outcome) = watch.wait(HEARTBEAT_INTERVAL) {
            match outcome.map_err(|_| anyhow!("looking for older replicas has crashed"))? {
                Ok(()) if is_standing_by => tracing::info!("the older replicas have left; joining the group"),
                Ok(()) => {}
                Err(error) => {
                    tracing::warn!("joining the group without knowing whether it has older replicas: {error:#}")
                }
            }
            break;
        }
        if notice.try_recv().is_ok() {
            is_standing_by = true;
            tracing::info!(
                "standing by until the replicas of an older release have left the group: they cannot read the state that this one writes"
            );
        }
        if is_standing_by {
            monitor.heartbeat(0, (!context.fleet.read().is_loaded).then(|| LOADING_VIEW.to_owned()));
        }
    }
    Ok(())
}

/// Polls the group until it has no older replicas. Calls `on_standby` first if it has any.
fn watch_group(reader: &TopicReader, on_standby: impl FnOnce()) -> Result<()> {
    if !has_older_replicas(reader)? {
        return Ok(());
    }
    on_standby();
    loop {
        reader.sleep(GROUP_POLL_INTERVAL)?;
        match has_older_replicas(reader) {
            Ok(false) => return Ok(()),
            Ok(true) => {}
            // Joining because a broker restarts would write state that the older replicas cannot read.
            Err(error) => {
                tracing::debug!("standing by without knowing whether the older replicas have left: {error:#}")
            }
        }
    }
}

fn has_older_replicas(reader: &TopicReader) -> Result<bool> {
    let (has_members, mut metadata) = (reader.group_has_members()?, Vec::new());
    // On a new cluster the request for offsets would wait until the brokers have created their offsets topic.
    if has_members {
        let readings = reader.partitions(reader.clients.name(Topic::Readings))?;
        metadata.extend(reader.group_commits(&readings)?.into_values().map(|commit| commit.metadata));
    }
    Ok(must_stand_by(has_members, &metadata))
}

/// `metadata` has one entry for each partition of `readings` with a committed offset.
///
/// One marker is enough: it shows that a newer replica has begun to write, and waiting would protect nobody.
fn must_stand_by(has_members: bool, metadata: &[impl AsRef<str>]) -> bool {
    has_members && !metadata.is_empty() && !metadata.iter().any(|text| text.as_ref().starts_with(MARKER_PREFIX))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NO_COMMITS: &[&str] = &[];

    #[test]
    fn members_that_commit_no_marker_are_waited_for() {
        assert!(must_stand_by(true, &["", ""]));
    }

    #[test]
    fn an_empty_group_is_joined_whatever_it_has_committed() {
        // The older replicas have left, or were stopped for an import or a repartition.
        assert!(!must_stand_by(false, &["", ""]));
        assert!(!must_stand_by(false, &[FORMAT_MARKER]));
        assert!(!must_stand_by(false, NO_COMMITS));
    }

    #[test]
    fn replicas_of_a_new_application_do_not_wait_for_each_other() {
        assert!(!must_stand_by(true, NO_COMMITS));
    }

    #[test]
    fn the_first_commit_of_a_newer_replica_ends_the_wait() {
        assert!(!must_stand_by(true, &["", FORMAT_MARKER, ""]));
        assert!(!must_stand_by(true, &["format=3"]));
    }

    #[test]
    fn the_marker_and_an_event_time_cannot_be_taken_for_each_other() {
        assert!(FORMAT_MARKER.parse::<i64>().is_err());
        assert!(must_stand_by(true, &["1700000000"]));
    }
}

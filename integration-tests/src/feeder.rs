//! Sends records at a steady rate in the background, so that a fault meets work in progress.

use std::{
    sync::mpsc::{self, Receiver, Sender},
    thread::{self, JoinHandle},
    time::Duration,
};

use rdkafka::{
    ClientConfig,
    producer::{BaseProducer, BaseRecord, Producer},
};

const RECORDS_A_TICK: usize = 30;
const TICK: Duration = Duration::from_millis(10);

/// The topic, the key and the value.
pub type Record = (String, String, String);

pub struct Feeder {
    records: std::vec::IntoIter<Record>,
    total: usize,
    /// Batches for the sending thread, each with whether to send it at the steady rate.
    queue: Sender<(Vec<Record>, bool)>,
    thread: JoinHandle<()>,
}

impl Feeder {
    pub fn new(client: &ClientConfig, records: Vec<Record>) -> Self {
        let mut config = client.clone();
        config.set("enable.idempotence", "true").set("partitioner", "murmur2").set("queue.buffering.max.messages", "0");
        let ((queue, batches), producer) = (mpsc::channel(), config.create().unwrap());
        Self {
            total: records.len(),
            records: records.into_iter(),
            queue,
            thread: thread::spawn(move || send(&producer, &batches)),
        }
    }

    /// Queues this share of all the records, and returns at once.
    pub fn feed(&mut self, share: f64) {
        self.queue.send((self.records.by_ref().take((share * self.total as f64) as usize).collect(), true)).unwrap();
    }

    /// Sends the remaining records at full speed, and returns once Kafka has them.
    pub fn finish(self) {
        self.queue.send((self.records.collect(), false)).unwrap();
        drop(self.queue);
        self.thread.join().unwrap();
    }
}

fn send(producer: &BaseProducer, batches: &Receiver<(Vec<Record>, bool)>) {
    for (records, paced) in batches {
        for tick in records.chunks(RECORDS_A_TICK) {
            for (topic, key, value) in tick {
                producer.send(BaseRecord::to(topic).key(key).payload(value)).map_err(|(error, _)| error).unwrap();
            }
            producer.poll(Duration::ZERO);
            thread::sleep(if paced { TICK } else { Duration::ZERO });
        }
    }
    producer.flush(Duration::from_secs(120)).unwrap();
}

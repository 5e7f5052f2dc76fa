//! Sorts any number of samples in bounded memory: sorted runs go to a temporary file, and are merged from there.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    fs::File,
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    ops::Range,
    thread::JoinHandle,
};

use foldhash::HashMap;

use super::placed::{Packed, Placed, Word};

/// 32 MiB. As many again are being sorted and written meanwhile.
const WORDS_IN_MEMORY: usize = 4 << 20;
/// Each run that is being merged has a buffer of so many words, which holds any one sample.
const BUFFER_WORDS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    /// By id, and each exchanger's by time.
    ByExchanger,
    ByTime,
}

/// Samples of one exchanger and time stay in the order in which they came.
pub struct Sorter {
    order: Order,
    capacity: usize,
    pub ids: Vec<String>,
    numbers: HashMap<String, u32>,
    held: Vec<Word>,
    count: u64,
    spilling: Option<JoinHandle<io::Result<Spilled>>>,
}

struct Spilled {
    file: File,
    /// Counted in bytes.
    runs: Vec<Range<u64>>,
    /// The last run's memory, to be used again.
    spare: Vec<Word>,
}

/// The order, with each exchanger's place among the ids.
struct Ranks(Order, Vec<i64>);

impl Ranks {
    fn key(&self, packed: Packed<'_>) -> (i64, i64) {
        let (rank, time) = (self.1[packed.exchanger() as usize], packed.time());
        if self.0 == Order::ByExchanger { (rank, time) } else { (time, rank) }
    }

    fn sorted<'a>(&self, words: &'a [Word]) -> impl Iterator<Item = Packed<'a>> + use<'a> {
        let (mut keyed, mut rest) = (Vec::new(), words);
        while let Some(packed) = Packed::first_of(rest) {
            keyed.push((self.key(packed), packed));
            rest = &rest[packed.0.len()..];
        }
        keyed.sort_by_key(|(key, _)| *key);
        keyed.into_iter().map(|(_, packed)| packed)
    }
}

impl Sorter {
    pub fn new(order: Order) -> Self {
        let (ids, numbers, held) = Default::default();
        Self { order, capacity: WORDS_IN_MEMORY, ids, numbers, held, count: 0, spilling: None }
    }

    pub fn number(&mut self, id: &str) -> u32 {
        self.numbers.get(id).copied().unwrap_or_else(|| {
            self.ids.push(id.to_owned());
            *self.numbers.entry(id.to_owned()).or_insert(self.ids.len() as u32 - 1)
        })
    }

    pub fn has(&self, id: &str) -> bool {
        self.numbers.contains_key(id)
    }

    pub fn len(&self) -> u64 {
        self.count
    }

    pub fn push(&mut self, placed: &Placed) -> io::Result<()> {
        self.count += 1;
        placed.pack(&mut self.held);
        if self.held.len() + BUFFER_WORDS > self.capacity { self.spill() } else { Ok(()) }
    }

    fn ranks(&self) -> Ranks {
        let (mut by_id, mut ranks) = (Vec::from_iter(0..self.ids.len()), vec![0; self.ids.len()]);
        by_id.sort_unstable_by_key(|number| &self.ids[*number]);
        by_id.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        Ranks(self.order, ranks)
    }

    /// Waits for the run that is being written.
    fn spilled(&mut self) -> io::Result<Spilled> {
        match self.spilling.take() {
            Some(thread) => thread.join().map_err(|_| io::Error::other("sorting has crashed"))?,
            None => Ok(Spilled { file: tempfile::tempfile()?, runs: Vec::new(), spare: Vec::new() }),
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        let (mut spilled, ranks) = (self.spilled()?, self.ranks());
        std::mem::swap(&mut self.held, &mut spilled.spare);
        self.held.clear();
        self.spilling = Some(std::thread::spawn(move || {
            let (start, mut out) = (spilled.file.stream_position()?, BufWriter::with_capacity(1 << 18, &spilled.file));
            ranks.sorted(&spilled.spare).try_for_each(|packed| out.write_all(packed.0.as_flattened()))?;
            spilled.runs.push(start..out.stream_position()?);
            drop(out);
            Ok(spilled)
        }));
        Ok(())
    }

    /// Hands everything over, in order. The ids stay.
    pub fn drain(&mut self, mut each: impl FnMut(&[String], Placed) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let ranks = self.ranks();
        if self.spilling.is_none() {
            return ranks
                .sorted(&std::mem::take(&mut self.held))
                .try_for_each(|packed| each(&self.ids, packed.unpack()));
        }
        let Spilled { mut file, runs, .. } = self.spill().and_then(|()| self.spilled())?;
        self.held = Vec::new();
        let (mut runs, mut heads) = (
            Vec::from_iter(runs.into_iter().map(|unread| Run { unread, buffer: Vec::new(), used: 0 })),
            BinaryHeap::new(),
        );
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((ranks.key(next), index))));
        }
        while let Some(mut head) = heads.peek_mut() {
            let run = &mut runs[head.0.1];
            if let Some(packed) = run.peek(&mut file)? {
                each(&self.ids, packed.unpack())?;
                run.used += packed.0.len();
            }
            match run.peek(&mut file)? {
                Some(next) => head.0.0 = ranks.key(next),
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(())
    }
}

struct Run {
    unread: Range<u64>,
    buffer: Vec<Word>,
    used: usize,
}

impl Run {
    fn peek(&mut self, file: &mut File) -> io::Result<Option<Packed<'_>>> {
        if Packed::first_of(&self.buffer[self.used..]).is_none() {
            self.unread.start -= 8 * (self.buffer.len() - self.used) as u64;
            let words = ((self.unread.end - self.unread.start) as usize / 8).min(BUFFER_WORDS);
            self.buffer.resize(words, Word::default());
            file.seek(SeekFrom::Start(self.unread.start))
                .and_then(|_| file.read_exact(self.buffer.as_flattened_mut()))?;
            (self.used, self.unread.start) = (0, self.unread.start + 8 * words as u64);
        }
        Ok(Packed::first_of(&self.buffer[self.used..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Field, Sample};

    #[test]
    fn runs_on_disk_give_what_a_stable_sort_gives() {
        for order in [Order::ByExchanger, Order::ByTime] {
            let (mut sorter, mut expected, mut found) =
                (Sorter { capacity: 25_000, ..Sorter::new(order) }, Vec::new(), Vec::new());
            for line in 0..2000_u32 {
                let (id, time) = (format!("S{}", (2000 - line) * 7 % (line / 100 + 2)), i64::from(line * 7919 % 97));
                let mut sample = Sample {
                    time,
                    values: [(Field::Outdoor, f64::from(line)), (Field::Gas, 1.0)].into_iter().collect(),
                };
                sample.values.set_ring(Field::WallOuter, [f64::NAN, f64::from(line)].repeat(line as usize % 30));
                let placed = Placed { exchanger: sorter.number(&id), sample, part: line % 2 == 0, file: 3, line };
                sorter.push(&placed).unwrap();
                expected.push((id, placed));
            }
            expected.sort_by_key(|(id, placed)| {
                (if order == Order::ByTime { placed.sample.time } else { 0 }, id.clone(), placed.sample.time)
            });
            sorter
                .drain(|ids, placed| {
                    found.push((ids[placed.exchanger as usize].clone(), placed));
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, expected);
        }
    }
}

//! Sorts any number of samples in bounded memory: sorted runs go to a temporary file, and are merged from there.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    fs::File,
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    ops::Range,
};

use crate::model::{Field, Sample, Time};

/// About 60 MB.
const IN_MEMORY: usize = 500_000;
/// Each run that is being merged has a buffer of so many.
const BUFFERED: usize = 256;
const WORDS: usize = 3 + Field::ALL.len();

/// A sample, and where it was read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placed {
    /// Among the sorter's ids.
    pub exchanger: u32,
    pub sample: Sample,
    pub part: bool,
    pub file: u32,
    pub line: u32,
}

impl Placed {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let place = [
            self.sample.time as u64,
            u64::from(self.exchanger) << 1 | u64::from(self.part),
            u64::from(self.file) << 32 | u64::from(self.line),
        ];
        let values = Field::ALL.map(|field| self.sample.values.get(field).unwrap_or(f64::NAN).to_bits());
        place.into_iter().chain(values).try_for_each(|word| out.write_all(&word.to_le_bytes()))
    }

    fn read(words: &[[u8; 8]]) -> Self {
        let word = |index: usize| u64::from_le_bytes(words[index]);
        let values = Field::ALL.into_iter().map(|field| (field, f64::from_bits(word(3 + field as usize)))).collect();
        let sample = Sample { time: word(0) as Time, values };
        Self {
            exchanger: (word(1) >> 1) as u32,
            sample,
            part: word(1) & 1 == 1,
            file: (word(2) >> 32) as u32,
            line: word(2) as u32,
        }
    }
}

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
    held: Vec<Placed>,
    file: Option<File>,
    /// Counted in samples.
    runs: Vec<Range<u64>>,
}

impl Sorter {
    pub fn new(order: Order) -> Self {
        Self {
            order,
            capacity: IN_MEMORY,
            ids: Vec::new(),
            numbers: HashMap::new(),
            held: Vec::new(),
            file: None,
            runs: Vec::new(),
        }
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
        self.runs.last().map_or(0, |run| run.end) + self.held.len() as u64
    }

    pub fn push(&mut self, placed: Placed) -> io::Result<()> {
        self.held.push(placed);
        if self.held.len() >= self.capacity { self.spill() } else { Ok(()) }
    }

    fn key(&self) -> impl Fn(&Placed) -> (i64, i64) + use<> {
        let (mut by_id, mut ranks, order) = (Vec::from_iter(0..self.ids.len()), vec![0; self.ids.len()], self.order);
        by_id.sort_unstable_by_key(|number| &self.ids[*number]);
        by_id.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        move |placed| match (ranks[placed.exchanger as usize], placed.sample.time) {
            (rank, time) if order == Order::ByExchanger => (rank, time),
            (rank, time) => (time, rank),
        }
    }

    fn sort(&mut self) {
        let key = self.key();
        self.held.sort_by_cached_key(key);
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort();
        self.runs.push(self.len() - self.held.len() as u64..self.len());
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let mut out = BufWriter::with_capacity(1 << 16, self.file.insert(file));
        self.held.drain(..).try_for_each(|placed| placed.write(&mut out)).and_then(|()| out.flush())
    }

    /// Hands everything over, in order. The ids stay.
    pub fn drain(&mut self, mut each: impl FnMut(&[String], Placed) -> anyhow::Result<()>) -> anyhow::Result<()> {
        if self.file.is_some() {
            self.spill()?
        } else {
            self.sort()
        }
        let Some(mut file) = self.file.take() else {
            return std::mem::take(&mut self.held).into_iter().try_for_each(|placed| each(&self.ids, placed));
        };
        self.held = Vec::new();
        let (key, mut heads) = (self.key(), BinaryHeap::new());
        let mut runs: Vec<_> = self.runs.drain(..).map(|unread| Run { unread, buffer: Vec::new() }).collect();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.peek(&mut file)?.map(|next| Reverse((key(next), index))));
        }
        while let Some(Reverse((_, index))) = heads.pop() {
            runs[index].buffer.pop().map_or(Ok(()), |placed| each(&self.ids, placed))?;
            heads.extend(runs[index].peek(&mut file)?.map(|next| Reverse((key(next), index))));
        }
        Ok(())
    }
}

struct Run {
    unread: Range<u64>,
    /// The next one is last.
    buffer: Vec<Placed>,
}

impl Run {
    fn peek(&mut self, file: &mut File) -> io::Result<Option<&Placed>> {
        if self.buffer.is_empty() {
            let count = (self.unread.end - self.unread.start).min(BUFFERED as u64);
            let mut bytes = vec![0; count as usize * WORDS * 8];
            file.seek(SeekFrom::Start(self.unread.start * WORDS as u64 * 8))
                .and_then(|_| file.read_exact(&mut bytes))?;
            self.buffer.extend(bytes.as_chunks().0.chunks(WORDS).rev().map(Placed::read));
            self.unread.start += count;
        }
        Ok(self.buffer.last())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_on_disk_give_what_a_stable_sort_gives() {
        for order in [Order::ByExchanger, Order::ByTime] {
            let (mut sorter, mut expected, mut found) =
                (Sorter { capacity: 300, ..Sorter::new(order) }, Vec::new(), Vec::new());
            for line in 0..2000_u32 {
                let (id, time) = (format!("S{}", (2000 - line) * 7 % (line / 100 + 2)), i64::from(line * 7919 % 97));
                let sample = Sample { time, values: [(Field::Outdoor, f64::from(line))].into_iter().collect() };
                let placed = Placed { exchanger: sorter.number(&id), sample, part: line % 2 == 0, file: 3, line };
                sorter.push(placed).unwrap();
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

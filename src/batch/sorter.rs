//! Sorts any number of samples in bounded memory: sorted runs go to a temporary file, and are merged from there.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    ops::Range,
};

use crate::model::{Field, Sample, Time, Values};

/// About 60 MB. A probe's sample counts several times.
const IN_MEMORY: usize = 450_000;
/// Each run that is being merged has a buffer of this size.
const BUFFER_BYTES: u64 = 32 << 10;

/// A sample, and where it was read.
#[derive(Debug, Clone, PartialEq)]
pub struct Placed {
    /// Among the sorter's ids.
    pub exchanger: u32,
    pub sample: Sample,
    pub part: bool,
    pub file: u32,
    pub line: u32,
}

impl Placed {
    /// In words: how many there are, with a mask of the fields and the rings' lengths; the place; and the values.
    fn write(&self, out: &mut Vec<u8>) {
        let (values, start) = (&self.sample.values, out.len());
        let place = [
            0,
            self.sample.time as u64,
            u64::from(self.exchanger) << 1 | u64::from(self.part),
            u64::from(self.file) << 32 | u64::from(self.line),
        ];
        let numbers = values
            .iter()
            .map(|(_, value)| value)
            .chain(values.rings().flat_map(|(_, by_angle)| by_angle.iter().copied()));
        place.into_iter().chain(numbers.map(f64::to_bits)).for_each(|word| out.extend(word.to_le_bytes()));
        let [inner, outer] = Field::RINGS.map(|ring| values.ring(ring).len() as u64);
        let mask: u64 = values.iter().map(|(field, _)| 1 << field as usize).sum();
        let head = ((out.len() - start) / 8) as u64 | inner << 12 | outer << 22 | mask << 32;
        out[start..start + 8].copy_from_slice(&head.to_le_bytes());
    }

    /// Takes it off the front, if it is all there.
    fn read(words: &mut &[[u8; 8]]) -> Option<Self> {
        let head = u64::from_le_bytes(*words.first()?);
        let own = words.split_off(..(head & 0xFFF) as usize)?;
        let (word, mut numbers) =
            (|index: usize| u64::from_le_bytes(own[index]), own[4..].iter().map(|word| f64::from_le_bytes(*word)));
        let mut values: Values =
            Field::ALL.into_iter().filter(|field| head >> 32 & 1 << *field as usize != 0).zip(&mut numbers).collect();
        for (ring, shift) in Field::RINGS.into_iter().zip([12, 22]) {
            values.set_ring(ring, numbers.by_ref().take((head >> shift & 0x3FF) as usize).collect());
        }
        Some(Self {
            exchanger: (word(2) >> 1) as u32,
            sample: Sample { time: word(1) as Time, values },
            part: word(2) & 1 == 1,
            file: (word(3) >> 32) as u32,
            line: word(3) as u32,
        })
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
    /// The room that `held` takes, and the number of all samples.
    weight: usize,
    count: u64,
    /// Counted in bytes.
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
            weight: 0,
            count: 0,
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
        self.count
    }

    pub fn push(&mut self, placed: Placed) -> io::Result<()> {
        self.weight += 1 + placed.sample.values.rings().map(|(_, by_angle)| 1 + by_angle.len() / 16).sum::<usize>();
        self.count += 1;
        self.held.push(placed);
        if self.weight >= self.capacity { self.spill() } else { Ok(()) }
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
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        let (file, mut bytes) = (self.file.insert(file), Vec::new());
        let start = file.stream_position()?;
        for some in self.held.chunks(1024) {
            bytes.clear();
            some.iter().for_each(|placed| placed.write(&mut bytes));
            file.write_all(&bytes)?;
        }
        self.runs.push(start..file.stream_position()?);
        self.held.clear();
        self.weight = 0;
        Ok(())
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
            let mut bytes = vec![0; (self.unread.end - self.unread.start).min(BUFFER_BYTES) as usize];
            file.seek(SeekFrom::Start(self.unread.start)).and_then(|_| file.read_exact(&mut bytes))?;
            let mut words = bytes.as_chunks().0;
            self.buffer.extend(std::iter::from_fn(|| Placed::read(&mut words)));
            self.buffer.reverse();
            self.unread.start += (bytes.len() - 8 * words.len()) as u64;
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
                (Sorter { capacity: 900, ..Sorter::new(order) }, Vec::new(), Vec::new());
            for line in 0..2000_u32 {
                let (id, time) = (format!("S{}", (2000 - line) * 7 % (line / 100 + 2)), i64::from(line * 7919 % 97));
                let mut sample = Sample {
                    time,
                    values: [(Field::Outdoor, f64::from(line)), (Field::Gas, 1.0)].into_iter().collect(),
                };
                sample.values.set_ring(Field::WallOuter, [f64::NAN, f64::from(line)].repeat(line as usize % 30));
                let placed = Placed { exchanger: sorter.number(&id), sample, part: line % 2 == 0, file: 3, line };
                sorter.push(placed.clone()).unwrap();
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

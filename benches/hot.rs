//! `cargo bench --features _benchmarks --bench hot`.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

criterion::criterion_group!(hot, foulwatch::benchmarks::decoding, foulwatch::benchmarks::engine);
criterion::criterion_main!(hot);

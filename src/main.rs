/// mimalloc also replaces C's `malloc`, in which librdkafka spends much of its time for each message.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    foulwatch::main()
}

/// It replaces `malloc` too, where librdkafka spends much of its time for each message.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    foulwatch::main()
}

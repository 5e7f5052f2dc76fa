//! Reads a record's headers without panicking. rdkafka panics on a header's name that is not UTF-8, and offers no way
//! to check the name first.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use rdkafka::{
    Message,
    message::{Header, Headers},
};

thread_local! {
    /// Makes the panic hook stay silent on this thread.
    static IS_PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// The headers whose names are UTF-8.
pub fn headers(message: &impl Message) -> impl Iterator<Item = Header<'_, &[u8]>> {
    message
        .headers()
        .into_iter()
        .flat_map(|all| (0..all.count()).filter_map(move |index| catch_silently(|| all.try_get(index))))
}

/// The value of the last header named `key`.
pub fn header<'a>(message: &'a impl Message, key: &str) -> Option<&'a [u8]> {
    headers(message).filter(|header| header.key == key).last().map(|header| header.value.unwrap_or_default())
}

/// Turns a panic in `call` into `None`, and keeps the panic's message out of the log.
fn catch_silently<T>(call: impl FnOnce() -> Option<T>) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_PANIC_EXPECTED.get() {
                previous_hook(info);
            }
        }));
    });
    IS_PANIC_EXPECTED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_PANIC_EXPECTED.set(false);
    outcome.ok().flatten()
}

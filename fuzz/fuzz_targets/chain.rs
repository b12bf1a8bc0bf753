#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    _ = keyfold_fuzz::chain::run(input);
});

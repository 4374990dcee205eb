#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = sinew_io::text::decode(bytes) {
        assert!(!text.contains(['\r', '\0']));
        let marked = format!("\u{feff}{text}");
        assert_eq!(sinew_io::text::decode(marked.as_bytes()).unwrap(), text);
    }
});

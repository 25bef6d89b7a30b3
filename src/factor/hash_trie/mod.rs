//! LZ78 in one pass, with a compact hash trie.

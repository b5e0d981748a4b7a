/**
 * Many patterns, tried at nearly the cost of one. `*.log` can only match a name that has `.log` in
 * it. So each pattern is filed in a trie under one such literal, its key, and a name is tried only
 * against the patterns whose keys it contains.
 */

import { literalsIn, nameMatcher } from "./name_pattern.ts";

interface TrieNode {
  /** By the next letter's code. */
  children: Map<number, TrieNode>;
  /** The patterns whose key ends here. */
  patterns: { text: string; matches: (name: string) => boolean }[];
}

/** A longer key would rule out few more patterns, and make the trie deeper. */
const LONGEST_KEY = 64;

export class PatternSet {
  readonly #root = newNode();

  constructor(patterns: string[]) {
    const uses = new Map<string, number>();
    for (const key of patterns.flatMap(keysOf)) uses.set(key, (uses.get(key) ?? 0) + 1);
    for (const text of patterns) {
      // The key that the fewest patterns share rules out the most.
      const keys = keysOf(text).sort((a, b) => uses.get(a)! - uses.get(b)! || b.length - a.length);
      this.#nodeFor(keys[0] ?? "").patterns.push({ text, matches: nameMatcher(text, true) });
    }
  }

  /** The patterns that match the whole name. */
  matching(name: string): string[] {
    const found: string[] = [];
    for (const node of this.#nodesIn(name)) {
      for (const { text, matches } of node.patterns) {
        if (matches(name)) found.push(text);
      }
    }
    return found;
  }

  #nodeFor(key: string): TrieNode {
    let node = this.#root;
    for (let at = 0; at < key.length; at++) {
      const code = key.charCodeAt(at);
      if (!node.children.has(code)) node.children.set(code, newNode());
      node = node.children.get(code)!;
    }
    return node;
  }

  /** The nodes of the keys that occur anywhere in the name. */
  #nodesIn(name: string): Set<TrieNode> {
    const nodes = new Set([this.#root]);
    for (let start = 0; start < name.length; start++) {
      let node = this.#root.children.get(name.charCodeAt(start));
      for (let at = start + 1; node; at++) {
        if (node.patterns.length > 0) nodes.add(node);
        node = node.children.get(name.charCodeAt(at));
      }
    }
    return nodes;
  }
}

function newNode(): TrieNode {
  return { children: new Map(), patterns: [] };
}

function keysOf(pattern: string): string[] {
  return literalsIn(pattern).filter(Boolean).map((literal) => literal.slice(-LONGEST_KEY));
}

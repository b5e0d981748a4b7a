export function hasWildcard(text: string): boolean {
  return /[*?[]/.test(text);
}

/**
 * `deno task report` makes docs/report.pdf from the design report's Markdown. The same source gives
 * the same bytes, so with `--check` it only says whether the PDF is up to date.
 */

import { Lexer, type MarkedToken, type Token } from "marked";
import pdfmake from "pdfmake";

const SOURCE = new URL("../docs/course/design.md", import.meta.url);
const TARGET = new URL("../docs/report.pdf", import.meta.url);
const MOST_PAGES = 5;

/** In points: A4, less the margins. */
const MARGIN = 56;
const TEXT_WIDTH = 595 - 2 * MARGIN;

/** Every PDF viewer has these fonts, so none is embedded. */
function standardFont(name: string) {
  const bolditalics = `${name}-BoldOblique`;
  return { normal: name, bold: `${name}-Bold`, italics: `${name}-Oblique`, bolditalics };
}

/** The runs of text in a paragraph, each with its style. */
function inline(tokens: Token[], style = {}): object[] {
  return (tokens as MarkedToken[]).flatMap((token) => {
    if (token.type === "strong") return inline(token.tokens, { ...style, bold: true });
    if (token.type === "em") return inline(token.tokens, { ...style, italics: true });
    if (token.type === "codespan") return [{ ...style, text: token.text, font: "Courier" }];
    if (token.type !== "text") throw new Error(`the report cannot show ${token.raw}`);
    if (token.tokens) return inline(token.tokens, style);
    return [{ ...style, text: token.text.replace(/\s+/g, " ") }];
  });
}

/** A heading, list, table, paragraph or figure, as pdfmake describes it. */
function block(token: MarkedToken): object {
  const margin = [0, 0, 0, 7];
  if (token.type === "heading") {
    const fontSize = token.depth === 1 ? 20 : 13;
    return { text: token.text, fontSize, bold: true, margin: [0, 8, 0, 6], headlineLevel: 1 };
  }
  if (token.type === "list") {
    return { ul: token.items.map((item) => ({ text: inline(item.tokens) })), margin };
  }
  if (token.type === "table") {
    const body = [token.header, ...token.rows].map((row, i) =>
      row.map((cell) => ({ text: inline(cell.tokens, { bold: i === 0 }) }))
    );
    const table = { headerRows: 1, dontBreakRows: true, widths: ["32%", "*"], body };
    return { table, layout: "lightHorizontalLines", fontSize: 9.5, margin };
  }
  if (token.type !== "paragraph") throw new Error(`the report cannot show ${token.raw}`);
  const [first] = token.tokens as MarkedToken[];
  if (first.type !== "image") return { text: inline(token.tokens), margin };
  return { svg: Deno.readTextFileSync(new URL(first.href, SOURCE)), width: TEXT_WIDTH, margin };
}

/** A heading, or a sentence that ends in a colon, stays on one page with what follows it. */
function layOut(tokens: MarkedToken[]): object[] {
  const groups: object[][] = [[]];
  for (const token of tokens.filter(({ type }) => type !== "space")) {
    groups.at(-1)!.push(block(token));
    if (token.type !== "heading" && !token.raw.trimEnd().endsWith(":")) groups.push([]);
  }
  return groups.map((stack) => ({ stack, unbreakable: stack.length > 1 }));
}

let pages = 0;
pdfmake.setFonts({ Helvetica: standardFont("Helvetica"), Courier: standardFont("Courier") });
pdfmake.setUrlAccessPolicy(() => false);
pdfmake.setLocalAccessPolicy(() => true);
const pdf: Uint8Array = await pdfmake.createPdf({
  info: { title: "ufs: design report", creationDate: new Date(0) },
  pageMargins: MARGIN,
  defaultStyle: { font: "Helvetica", fontSize: 10.5, lineHeight: 1.25 },
  content: layOut(Lexer.lex(Deno.readTextFileSync(SOURCE)) as MarkedToken[]),
  footer(page: number, count: number): object {
    pages = count;
    return { text: `${page} of ${count}`, alignment: "center", fontSize: 9, margin: [0, 16, 0, 0] };
  },
}).getBuffer();

if (pages > MOST_PAGES) {
  throw new Error(`the report has ${pages} pages, and may have ${MOST_PAGES}`);
}
if (!Deno.args.includes("--check")) Deno.writeFileSync(TARGET, pdf);
else if (Deno.readFileSync(TARGET).join() !== new Uint8Array(pdf).join()) {
  throw new Error("docs/report.pdf does not match its source; run `make report`");
}

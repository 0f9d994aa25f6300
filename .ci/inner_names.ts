// Finds the property names that never leave a module and its imports, which a minifier may shorten.
import ts from "npm:typescript@5.9.3";

const { Any, Unknown, NonPrimitive, Object: AnObject } = ts.TypeFlags;

const isOurs = (node: ts.Node) => !node.getSourceFile().isDeclarationFile;
const isForeign = (symbol: ts.Symbol | undefined) => symbol?.declarations?.every(isOurs) === false;
const partsOf = (type: ts.Type) => type.isUnionOrIntersection() ? type.types : [type];

/** Whether a value of this type may be written as JSON, listed, or read by a computed key. */
function isLoose(type: ts.Type): boolean {
  return partsOf(type).some((part) =>
    part.flags & (Any | Unknown | NonPrimitive) ||
    (part.flags & AnObject && part.getStringIndexType() !== undefined)
  );
}

/**
 * A name is kept if it is spelled in a string, if it is read from anything that the source does not
 * declare, or if it is a field of data: a type other than a class, whose values pass to or from a
 * loose type. The caller must keep the public names, and those that the runtime knows.
 */
export function innerNames(entry: string): string[] {
  const program = ts.createProgram([entry], {
    lib: ["lib.esnext.full.d.ts"],
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    strict: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const typeOf = (node: ts.Node) => checker.getTypeAtLocation(node);
  const used = new Set<string>(), kept = new Set<string>(), data = new Set<ts.Type>();

  function keepFields(type: ts.Type): void {
    for (const part of partsOf(type)) {
      if (data.has(part) || !(part.flags & AnObject)) continue;
      if (part.symbol?.flags & ts.SymbolFlags.Class) continue;
      data.add(part);
      for (const index of checker.getIndexInfosOfType(part)) keepFields(index.type);
      for (const field of part.getProperties()) {
        if (isForeign(field)) continue;
        kept.add(field.name);
        keepFields(checker.getTypeOfSymbol(field));
      }
    }
  }

  function read(name: string, from: ts.Node): void {
    const type = checker.getApparentType(checker.getNonNullableType(typeOf(from)));
    const fields = partsOf(type).flatMap((part) => part.getProperty(name) ?? []);
    (fields.length === 0 || fields.some(isForeign) ? kept : used).add(name);
  }

  function flow(node: ts.Expression): void {
    const wanted = checker.getContextualType(node);
    if (wanted === undefined) return;
    if (isLoose(wanted) || checker.typeToString(wanted) === "{}") keepFields(typeOf(node));
    else if (isLoose(typeOf(node))) keepFields(wanted);
  }

  function visit(node: ts.Node): void {
    if (ts.isImportDeclaration(node)) return;
    if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
    if (ts.isStringLiteralLike(node)) kept.add(node.text);
    else if (ts.isPropertyAccessExpression(node)) read(node.name.text, node.expression);
    else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      read((node.propertyName ?? node.name).getText(), node.parent);
    } else if (ts.isForInStatement(node)) keepFields(typeOf(node.expression));
    if (ts.isExpression(node)) flow(node);
    ts.forEachChild(node, visit);
  }

  program.getSourceFiles().filter(isOurs).forEach(visit);
  return [...used].filter((name) => /^\w+$/.test(name) && !kept.has(name));
}

export const PIPELINES = {
  'words.ts': `
    import { option, pipeline, text } from 'millrace';
    const options = { input: option.string(), output: option.string(), token: option.secret().default('') };
    export default pipeline({ name: 'Word count', options }, (p, { input, output, token }) => {
      const words = p.read(text(input)).flatMap((line) => {
        if (line === 'bad') throw new Error('a bad line');
        if (line === 'endless') return new Promise<string[]>(() => console.log('waiting'));
        return line.split(' ');
      });
      words.countByValue().map(([word, count]) => word + ' ' + count).write(text(output));
      return { token: p.create([0]).map(() => token.length) };
    });`,
  'ticks.ts': `
    import { fixedWindows, pipeline, ticker } from 'millrace';
    export default pipeline({ name: 'ticks' }, (p) => {
      const ticks = p.read(ticker('100ms')).map(() => (console.log('tick'), 'ticks'));
      return { counts: ticks.window(fixedWindows('36500d')).countByValue() };
    });`,
};

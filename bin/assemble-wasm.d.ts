export default function assembleWasm(): Promise<void>;

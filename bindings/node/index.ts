export { type FileSinkOptions, type FileSource, fileSink, fileSource } from './files/source-and-sink.js';

export { loadPeer, type Peers } from '../../errors/peer';
